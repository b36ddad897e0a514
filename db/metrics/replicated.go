package metrics

import (
	"context"
	"io/fs"
	"regexp"
	"testing/fstest"
)

var tableEngine = regexp.MustCompile(`(?m)^ENGINE = (\w*MergeTree)$`)

// schemaFor gives the migrations replicated table engines if the database is a
// Replicated one, which copies definitions to every replica but no data by itself.
func (s *Store) schemaFor(ctx context.Context, migrations fs.FS) (fs.FS, error) {
	var engine string
	err := s.query(ctx, "SELECT engine FROM system.databases WHERE name = currentDatabase()", nil, func(row scanner) error { return row.Scan(&engine) })
	if err != nil || engine != "Replicated" {
		return migrations, err
	}
	return replicated(migrations)
}

func replicated(migrations fs.FS) (fs.FS, error) {
	names, err := fs.Glob(migrations, "*.sql")
	if err != nil {
		return nil, err
	}
	rewritten := fstest.MapFS{}
	for _, name := range names {
		sql, err := fs.ReadFile(migrations, name)
		if err != nil {
			return nil, err
		}
		rewritten[name] = &fstest.MapFile{Data: tableEngine.ReplaceAll(sql, []byte("ENGINE = Replicated$1"))}
	}
	return rewritten, nil
}
