package metrics

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"
)

const rowsPerChunk = 20_000

// Tables are those of a backup, in the order in which Load must be given them.
var Tables = []string{"results", "results_hourly", "results_daily", "deliveries"}

// chunk is some rows with every value as text, which any version of the server
// can read back, aggregate states included. A dump is a gob stream of chunks.
type chunk struct {
	Columns []string
	Rows    [][]string
}

type columnType struct{ name, kind string }

func (s *Store) columnsOf(ctx context.Context, table string) (columns []columnType, err error) {
	const sql = "SELECT name, type FROM system.columns WHERE database = currentDatabase() AND table = ? ORDER BY position"
	err = s.query(ctx, sql, []any{table}, func(row scanner) error {
		var column columnType
		if err := row.Scan(&column.name, &column.kind); err != nil {
			return err
		}
		columns = append(columns, column)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("list the columns of %s: %w", table, err)
	}
	return columns, nil
}

// Dump writes all rows of one of the Tables, and counts them.
func (s *Store) Dump(ctx context.Context, table string, w io.Writer) (count int64, err error) {
	columns, err := s.columnsOf(ctx, table)
	if err != nil {
		return 0, err
	}
	var c chunk
	asText := make([]string, len(columns))
	for i, column := range columns {
		c.Columns = append(c.Columns, column.name)
		asText[i] = "CAST(" + column.name + " AS String)"
	}
	rows, err := s.conn.Query(ctx, "SELECT "+strings.Join(asText, ", ")+" FROM "+table+" SETTINGS max_threads = 1")
	if err != nil {
		return 0, fmt.Errorf("read %s: %w", table, err)
	}
	defer rows.Close()
	encoder := gob.NewEncoder(w)
	into := make([]any, len(columns))
	for rows.Next() {
		row := make([]string, len(columns))
		for i := range row {
			into[i] = &row[i]
		}
		if err := rows.Scan(into...); err != nil {
			return count, fmt.Errorf("read %s: %w", table, err)
		}
		c.Rows = append(c.Rows, row)
		count++
		if len(c.Rows) == rowsPerChunk {
			if err := encoder.Encode(c); err != nil {
				return count, fmt.Errorf("write the dump of %s: %w", table, err)
			}
			c.Rows = c.Rows[:0]
		}
	}
	if err := rows.Err(); err != nil {
		return count, fmt.Errorf("read %s: %w", table, err)
	}
	if err := encoder.Encode(c); err != nil {
		return count, fmt.Errorf("write the dump of %s: %w", table, err)
	}
	return count, nil
}

// Load replaces the rows of one of the Tables with a dump. Loading the results
// also fills the rollups, whose own dumps reach further back and so come after.
func (s *Store) Load(ctx context.Context, table string, r io.Reader) error {
	columns, err := s.columnsOf(ctx, table)
	if err != nil {
		return err
	}
	if err := s.conn.Exec(ctx, "TRUNCATE TABLE "+table); err != nil {
		return fmt.Errorf("truncate %s: %w", table, err)
	}
	decoder := gob.NewDecoder(r)
	for {
		var c chunk
		err := decoder.Decode(&c)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("decode the dump of %s: %w", table, err)
		}
		if err := s.loadChunk(ctx, table, columns, c); err != nil {
			return fmt.Errorf("load rows into %s: %w", table, err)
		}
	}
}

func (s *Store) loadChunk(ctx context.Context, table string, columns []columnType, c chunk) error {
	if len(c.Rows) == 0 {
		return nil
	}
	var shape []func(*ext.Table) error
	var typed []string
	for _, name := range c.Columns {
		i := slices.IndexFunc(columns, func(column columnType) bool { return column.name == name })
		if i < 0 {
			return fmt.Errorf("%s has no column %q", table, name)
		}
		shape = append(shape, ext.Column(name, "String"))
		typed = append(typed, "CAST("+name+" AS "+columns[i].kind+")")
	}
	dumped, err := ext.NewTable("dumped", shape...)
	if err != nil {
		return err
	}
	values := make([]any, len(c.Columns))
	for _, row := range c.Rows {
		for i := range min(len(row), len(values)) {
			values[i] = row[i]
		}
		if err := dumped.Append(values[:min(len(row), len(values))]...); err != nil {
			return err
		}
	}
	ctx = clickhouse.Context(ctx, clickhouse.WithExternalTable(dumped), clickhouse.WithSettings(clickhouse.Settings{
		"insert_deduplicate": 0, "max_partitions_per_insert_block": 0,
	}))
	return s.conn.Exec(ctx, "INSERT INTO "+table+" ("+strings.Join(c.Columns, ", ")+") SELECT "+strings.Join(typed, ", ")+" FROM dumped")
}

// Empty reports whether none of the Tables has a row.
func (s *Store) Empty(ctx context.Context) (bool, error) {
	var rows uint64
	const sql = "SELECT sum(rows) FROM system.parts WHERE active AND database = currentDatabase() AND has(?, table)"
	if err := s.query(ctx, sql, []any{Tables}, func(row scanner) error { return row.Scan(&rows) }); err != nil {
		return false, fmt.Errorf("count rows in ClickHouse: %w", err)
	}
	return rows == 0, nil
}
