package backup

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/recorder"
)

const maxManifestBytes = 1 << 20

// Archive is a backup whose every part has been checked against its checksum.
type Archive struct {
	Manifest
	SecretKey string
	files     fs.FS
}

// Open reads a backup through once, so that damage shows before anything is changed.
func Open(file io.ReaderAt, size int64) (*Archive, error) {
	files, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("it is not a whole Stillup backup: %w", err)
	}
	a := &Archive{files: files}
	var manifest, key strings.Builder
	for _, f := range files.File {
		into := io.Discard
		kept := map[string]io.Writer{manifestFile: &manifest, keyFile: &key}[f.Name]
		if kept != nil && f.UncompressedSize64 < maxManifestBytes {
			into = kept
		}
		err := a.read(f.Name, func(r io.Reader) error {
			_, err := io.Copy(into, r)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("it is damaged: %w", err)
		}
	}
	a.SecretKey = key.String()
	err = json.Unmarshal([]byte(manifest.String()), &a.Manifest)
	if err != nil || a.SecretKey == "" {
		return nil, errors.New("it is a zip file, but not a Stillup backup")
	}
	if a.Format > format {
		return nil, fmt.Errorf("it was made by a newer Stillup (%s)", a.Version)
	}
	return a, nil
}

func (a *Archive) read(name string, use func(io.Reader) error) error {
	f, err := a.files.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	if err := use(f); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// Restore fills an instance that has no account, and then migrates it. The store
// need not have been migrated. A failure leaves the instance empty.
func (a *Archive) Restore(ctx context.Context, store *db.Store, measurements *metrics.Store) error {
	if err := store.MigrateTo(ctx, a.Schema); err != nil {
		return err
	}
	if err := a.checkVacant(ctx, store, measurements); err != nil {
		return err
	}
	if err := a.restoreBoth(ctx, store, measurements); err != nil {
		return errors.Join(err, a.emptyClickHouse(context.WithoutCancel(ctx), measurements))
	}
	return store.Migrate(ctx)
}

func (a *Archive) restoreBoth(ctx context.Context, store *db.Store, measurements *metrics.Store) error {
	if err := a.restoreClickHouse(ctx, measurements); err != nil {
		return fmt.Errorf("restore ClickHouse: %w", err)
	}
	if err := pgx.BeginFunc(ctx, store.Pool, func(tx pgx.Tx) error { return a.restorePostgres(ctx, tx) }); err != nil {
		return fmt.Errorf("restore PostgreSQL: %w", err)
	}
	return nil
}

// emptyClickHouse undoes a failed restore, since ClickHouse has no transaction to roll back.
func (a *Archive) emptyClickHouse(ctx context.Context, measurements *metrics.Store) error {
	var failures []error
	for _, t := range a.ClickHouse {
		if slices.Contains(metrics.Tables, t.Name) {
			failures = append(failures, measurements.Load(ctx, t.Name, strings.NewReader("")))
		}
	}
	return errors.Join(failures...)
}

func (a *Archive) checkVacant(ctx context.Context, store *db.Store, measurements *metrics.Store) error {
	var used, running bool
	err := store.Pool.QueryRow(ctx, "SELECT EXISTS (SELECT FROM workspaces), EXISTS (SELECT FROM workers WHERE last_seen_at > $1)",
		store.Now().Add(-locations.LiveFor)).Scan(&used, &running)
	if err != nil {
		return fmt.Errorf("check that the database is empty: %w", err)
	}
	schema, err := store.SchemaVersion(ctx)
	switch {
	case err != nil:
		return err
	case used:
		return errors.New("this instance already has an account; restore into an empty data folder or database")
	case running:
		return errors.New("a worker has just been using this database; stop it, wait 15 s and try again")
	case schema != a.Schema:
		return errors.New("the backup is older than this database's schema; restore into a data folder or database that Stillup has not yet been started on")
	case len(a.ClickHouse) == 0:
		return nil
	}
	if err := recorder.New(store, measurements).Migrate(ctx); err != nil {
		return err
	}
	empty, err := measurements.Empty(ctx)
	if err != nil {
		return fmt.Errorf("check that ClickHouse is empty: %w", err)
	}
	if !empty {
		return errors.New("this ClickHouse database already has results; restore into an empty one")
	}
	return nil
}

func (a *Archive) restoreClickHouse(ctx context.Context, measurements *metrics.Store) error {
	for _, name := range metrics.Tables {
		if !slices.ContainsFunc(a.ClickHouse, func(t Table) bool { return t.Name == name }) {
			continue
		}
		if err := a.read("clickhouse/"+name+".gob", func(r io.Reader) error { return measurements.Load(ctx, name, r) }); err != nil {
			return err
		}
	}
	return nil
}

func (a *Archive) restorePostgres(ctx context.Context, tx pgx.Tx) error {
	tables, err := db.New(tx).Tables(ctx)
	if err != nil {
		return fmt.Errorf("read tables: %w", err)
	}
	names := []string{jobs.Name}
	for _, t := range tables {
		names = append(names, t.Name)
	}
	if _, err := tx.Exec(ctx, "TRUNCATE "+strings.Join(names, ", ")); err != nil {
		return fmt.Errorf("empty the tables: %w", err)
	}
	for _, t := range a.Postgres {
		if !slices.Contains(names, t.Name) {
			return fmt.Errorf("the backup has a table %q that Stillup does not", t.Name)
		}
		err := a.read("postgres/"+t.Name+".copy", func(r io.Reader) error {
			_, err := tx.Conn().PgConn().CopyFrom(ctx, r, "COPY "+t.target()+" FROM STDIN")
			return err
		})
		if err != nil {
			return err
		}
	}
	// The workers that were running then are not running here.
	if _, err := tx.Exec(ctx, "DELETE FROM workers"); err != nil {
		return fmt.Errorf("delete the workers: %w", err)
	}
	for _, t := range tables {
		for _, column := range t.Counters {
			advance := fmt.Sprintf("SELECT setval(pg_get_serial_sequence($1, $2), max(%s)) FROM %s", column, t.Name)
			if _, err := tx.Exec(ctx, advance, t.Name, column); err != nil {
				return fmt.Errorf("advance the sequence of %s.%s: %w", t.Name, column, err)
			}
		}
	}
	if _, err := tx.Exec(ctx, "ANALYZE "+strings.Join(names, ", ")); err != nil {
		return fmt.Errorf("analyze the tables: %w", err)
	}
	return nil
}
