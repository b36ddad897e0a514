package metrics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// MaxInsertRows keeps an insert within one block, the unit that the server deduplicates.
const MaxInsertRows = 500_000

// tick is the precision of stored timings.
const tick = 100 * time.Microsecond

func toTicks(d time.Duration) uint32 {
	return uint32(min(max(d.Round(tick)/tick, 0), math.MaxUint32))
}

func toUint16(n int) uint16 { return uint16(min(max(n, 0), math.MaxUint16)) }

// column is one column of an insert. Sending whole columns saves the driver
// a type switch and an allocation for every value.
type column[Row any] struct {
	name   string
	values func([]Row) any
}

func newColumn[Row, Value any](name string, value func(*Row) Value) column[Row] {
	return column[Row]{name: name, values: func(rows []Row) any {
		values := make([]Value, len(rows))
		for i := range rows {
			values[i] = value(&rows[i])
		}
		return values
	}}
}

func columnNames[Row any](columns []column[Row]) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return strings.Join(names, ", ")
}

func insert[Row any](ctx context.Context, s *Store, table, token string, columns []column[Row], rows []Row) error {
	switch {
	case token == "":
		return errors.New("an insert needs a token")
	case len(rows) > MaxInsertRows:
		return fmt.Errorf("an insert takes at most %d rows", MaxInsertRows)
	case len(rows) == 0:
		return nil
	}
	ctx = clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{
		"insert_deduplication_token":                         token,
		"deduplicate_blocks_in_dependent_materialized_views": 1,
		"async_insert":                    0,
		"max_partitions_per_insert_block": 0, // a backlog or a restore spans many days
		"max_threads":                     1,
	}))
	return s.call(ctx, writeTimeout, func(ctx context.Context) error {
		batch, err := s.conn.PrepareBatch(ctx, "INSERT INTO "+table+" ("+columnNames(columns)+")")
		if err != nil {
			return fmt.Errorf("prepare an insert into %s: %w", table, err)
		}
		defer batch.Close()
		for i, c := range columns {
			if err := batch.Column(i).Append(c.values(rows)); err != nil {
				return fmt.Errorf("encode %s.%s: %w", table, c.name, err)
			}
		}
		if err := batch.Send(); err != nil {
			return fmt.Errorf("insert into %s: %w", table, err)
		}
		return nil
	})
}
