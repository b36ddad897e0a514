package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"stillup/internal/config"
	"stillup/internal/lib/fault"
	"stillup/internal/service/backup"
	"stillup/internal/service/keyring"
)

type backupCommand struct {
	File           string `arg:"" type:"path" help:"Where to write it. It holds the secret key, so keep it private."`
	WithoutHistory bool   `help:"Leave out ClickHouse: single results and response times."`
}

func (c backupCommand) Run(ctx context.Context, cfg config.Config) error {
	key, err := existingKey(cfg)
	if err != nil {
		return err
	}
	dbs, err := openDatabases(ctx, cfg)
	if err != nil {
		return err
	}
	defer dbs.close()
	if _, err := keyring.Open(ctx, dbs.store.Queries, key); err != nil {
		return err
	}
	measurements := dbs.metrics
	if c.WithoutHistory {
		measurements = nil
	}
	// An earlier backup of the same name stays whole until this one is.
	file, err := os.CreateTemp(filepath.Dir(c.File), ".stillup-backup-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	manifest, err := backup.Write(ctx, file, dbs.store, measurements, key)
	if fault.Is(err, fault.CodeUnavailable) {
		err = fmt.Errorf("%w; to back up all else, add --without-history", err)
	}
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), c.File); err != nil {
		return err
	}
	fmt.Printf("Wrote %s to %s.\n", summary(manifest), c.File)
	return nil
}

func summary(m backup.Manifest) string {
	rows := map[string]int64{}
	for _, table := range append(m.Postgres, m.ClickHouse...) {
		rows[table.Name] = table.Rows
	}
	return fmt.Sprintf("accounts: %d, monitors: %d, incidents: %d, results: %d", rows["users"], rows["monitors"], rows["incidents"], rows["results"])
}
