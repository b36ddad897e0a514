// Package backup writes both databases and the secret key to one zip file, and reads them back.
//
//	manifest.json        the format, the schema version and each table's columns
//	secret.key           the key that opens the stored secrets
//	postgres/NAME.copy   a table, as text for COPY
//	clickhouse/NAME.gob  a table, as package metrics dumps it
package backup

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/klauspost/compress/flate"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/lib/version"
	"stillup/internal/pipeline/recorder"
)

const (
	format       = 1
	manifestFile = "manifest.json"
	keyFile      = "secret.key"
)

// Manifest describes a backup.
type Manifest struct {
	Format  int       `json:"format"`
	Version string    `json:"version"`
	TakenAt time.Time `json:"taken_at"`
	// Schema is the last PostgreSQL migration that had been applied.
	Schema     int64   `json:"schema"`
	Postgres   []Table `json:"postgres"`
	ClickHouse []Table `json:"clickhouse"`
}

// Table is one table in a backup.
type Table struct {
	Name    string   `json:"name"`
	Columns []string `json:"columns,omitempty"`
	Rows    int64    `json:"rows"`
}

// Unfinished jobs hold accepted results and emails. Checks and periodic jobs would be stale.
var jobs = Table{Name: "river_job", Columns: []string{"kind", "queue", "args", "max_attempts", "scheduled_at", "state"}}

// This is SQL because the jobs must be copied in the same snapshot, and the same format, as the other tables.
const unfinishedJobs = `(SELECT kind, queue, args, max_attempts, scheduled_at, CASE WHEN scheduled_at > now() THEN 'scheduled' ELSE 'available' END
	FROM river_job WHERE finalized_at IS NULL AND kind <> 'check' AND queue <> 'periodic' ORDER BY id)`

func (t Table) target() string {
	quoted := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		quoted[i] = pgx.Identifier{column}.Sanitize()
	}
	return pgx.Identifier{t.Name}.Sanitize() + " (" + strings.Join(quoted, ", ") + ")"
}

// Write takes a backup of a running instance. With a nil measurements it leaves ClickHouse out.
func Write(ctx context.Context, w io.Writer, store *db.Store, measurements *metrics.Store, secretKey string) (Manifest, error) {
	m := Manifest{Format: format, Version: version.String(), TakenAt: store.Now().UTC()}
	archive := zip.NewWriter(w)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.DefaultCompression) })

	var err error
	if measurements == nil {
		err = writePostgres(ctx, archive, store, &m)
	} else {
		// While nothing moves from one database to the other, each result is in exactly one of them.
		err = recorder.New(store, measurements).Paused(ctx, func() error {
			if err := writePostgres(ctx, archive, store, &m); err != nil {
				return err
			}
			return writeClickHouse(ctx, archive, measurements, &m)
		})
	}
	if err != nil {
		return m, err
	}
	manifest, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return m, err
	}
	return m, errors.Join(add(archive, keyFile, []byte(secretKey)), add(archive, manifestFile, manifest), archive.Close())
}

func add(archive *zip.Writer, name string, content []byte) error {
	w, err := archive.Create(name)
	if err != nil {
		return fmt.Errorf("add %s to the archive: %w", name, err)
	}
	if _, err := w.Write(content); err != nil {
		return fmt.Errorf("write %s: %w", name, err)
	}
	return nil
}

func writePostgres(ctx context.Context, archive *zip.Writer, store *db.Store, m *Manifest) (err error) {
	m.Schema, err = store.SchemaVersion(ctx)
	if err != nil {
		return err
	}
	return pgx.BeginTxFunc(ctx, store.Pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		dump := func(t Table, source string) error {
			w, err := archive.Create("postgres/" + t.Name + ".copy")
			if err != nil {
				return err
			}
			done, err := tx.Conn().PgConn().CopyTo(ctx, w, "COPY "+source+" TO STDOUT")
			if err != nil {
				return err
			}
			t.Rows = done.RowsAffected()
			m.Postgres = append(m.Postgres, t)
			return nil
		}
		tables, err := store.WithTx(tx).Tables(ctx)
		if err != nil {
			return fmt.Errorf("read tables: %w", err)
		}
		for _, table := range tables {
			t := Table{Name: table.Name, Columns: table.Columns}
			if err := dump(t, t.target()); err != nil {
				return fmt.Errorf("read %s: %w", t.Name, err)
			}
		}
		return dump(jobs, unfinishedJobs)
	})
}

func writeClickHouse(ctx context.Context, archive *zip.Writer, measurements *metrics.Store, m *Manifest) error {
	for _, name := range metrics.Tables {
		w, err := archive.Create("clickhouse/" + name + ".gob")
		if err != nil {
			return err
		}
		rows, err := measurements.Dump(ctx, name, w)
		if err != nil {
			return fmt.Errorf("read %s: %w", name, err)
		}
		m.ClickHouse = append(m.ClickHouse, Table{Name: name, Rows: rows})
	}
	return nil
}
