package metrics

import (
	"context"
	"fmt"
	"io/fs"
	"regexp"
	"testing/fstest"
)

var (
	tableEngine = regexp.MustCompile(`(?m)^ENGINE = (\w*MergeTree)$`)
	tokenWindow = regexp.MustCompile(`non_replicated_deduplication_window = (\d+)`)
)

// Replicated tables also forget tokens by age, and a retry may come after a long outage.
const replicatedWindow = "replicated_deduplication_window = $1, replicated_deduplication_window_seconds = 604800"

// seedVersions is for a replica, which gets goose's table but not its rows. Goose
// refuses an empty one; given its first row it runs the migrations again, which is harmless.
func (s *Store) seedVersions(ctx context.Context) error {
	var empty bool
	const sql = "SELECT 1 FROM system.tables WHERE database = currentDatabase() AND name = 'goose_db_version' AND total_rows = 0"
	err := s.query(ctx, sql, nil,
		func(scanner) error {
			empty = true
			return nil
		})
	if err != nil {
		return err
	}
	if !empty {
		return nil
	}
	return s.conn.Exec(ctx, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (0, 1)")
}

// schemaFor gives the migrations replicated table engines if the database is a
// Replicated one, which copies definitions to every replica but no data by itself.
func (s *Store) schemaFor(ctx context.Context, migrations fs.FS) (fs.FS, error) {
	var engine string
	const sql = "SELECT engine FROM system.databases WHERE name = currentDatabase()"
	err := s.query(ctx, sql, nil, func(row scanner) error { return row.Scan(&engine) })
	if err != nil {
		return nil, fmt.Errorf("read the database engine: %w", err)
	}
	if engine != "Replicated" {
		return migrations, nil
	}
	return replicated(migrations)
}

func replicated(migrations fs.FS) (fs.FS, error) {
	names, err := fs.Glob(migrations, "*.sql")
	if err != nil {
		return nil, fmt.Errorf("list migrations: %w", err)
	}
	rewritten := fstest.MapFS{}
	for _, name := range names {
		sql, err := fs.ReadFile(migrations, name)
		if err != nil {
			return nil, fmt.Errorf("read migration %s: %w", name, err)
		}
		sql = tableEngine.ReplaceAll(sql, []byte("ENGINE = Replicated$1"))
		rewritten[name] = &fstest.MapFile{Data: tokenWindow.ReplaceAll(sql, []byte(replicatedWindow))}
	}
	return rewritten, nil
}
