package db

import (
	"context"
	"fmt"
	"io/fs"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5"

	"stillup/migrations"
)

// Table is one of Stillup's own tables.
type Table struct {
	Name    string
	Columns []string
	// Binary are the columns of type bytea, and Counters those that draw from a sequence.
	Binary, Counters []string
	Parents          []string
}

var createTable = regexp.MustCompile(`(?i)CREATE (?:UNLOGGED )?TABLE (\w+)`)

const describeTables = `
SELECT c.relname::text,
       array_agg(a.attname::text ORDER BY a.attnum),
       coalesce(array_agg(a.attname::text) FILTER (WHERE a.atttypid = 'bytea'::regtype), '{}'),
       coalesce(array_agg(a.attname::text) FILTER (WHERE pg_get_serial_sequence(c.oid::regclass::text, a.attname) IS NOT NULL), '{}'),
       ARRAY(SELECT p.relname::text FROM pg_constraint k JOIN pg_class p ON p.oid = k.confrelid WHERE k.conrelid = c.oid AND k.confrelid <> c.oid)
FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
WHERE c.relnamespace = current_schema()::regnamespace AND c.relkind = 'r' AND c.relname = ANY($1)
GROUP BY c.oid, c.relname ORDER BY c.relname`

// Tables describes the tables that the migrations have made, each after those that it refers to.
func (q *Queries) Tables(ctx context.Context) ([]Table, error) {
	names, err := ownTables()
	if err != nil {
		return nil, err
	}
	rows, err := q.db.Query(ctx, describeTables, names)
	if err != nil {
		return nil, err
	}
	left, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Table])
	if err != nil {
		return nil, err
	}
	var ordered []Table
	for len(left) > 0 {
		i := slices.IndexFunc(left, func(t Table) bool {
			return !slices.ContainsFunc(left, func(other Table) bool { return slices.Contains(t.Parents, other.Name) })
		})
		if i < 0 {
			return nil, fmt.Errorf("the table %s is part of a cycle of references", left[0].Name)
		}
		ordered = append(ordered, left[i])
		left = slices.Delete(left, i, i+1)
	}
	return ordered, nil
}

// ownTables goes by the migrations, since the database may hold tables of others too.
func ownTables() (names []string, err error) {
	files, err := fs.Glob(migrations.Postgres, "*.sql")
	for _, file := range files {
		sql, err := fs.ReadFile(migrations.Postgres, file)
		if err != nil {
			return nil, err
		}
		for _, match := range createTable.FindAllSubmatch(sql, -1) {
			names = append(names, string(match[1]))
		}
	}
	return names, err
}
