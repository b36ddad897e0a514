// Package migrations holds the schema of both databases as goose migrations.
// A released migration is never edited.
package migrations

import (
	"embed"
	"io/fs"
)

//go:embed */*.sql
var files embed.FS

// The migrations of each database.
var (
	Postgres   = folder("postgres")
	ClickHouse = folder("clickhouse")
)

func folder(name string) fs.FS {
	sub, err := fs.Sub(files, name)
	if err != nil {
		panic(err)
	}
	return sub
}
