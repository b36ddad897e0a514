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
	File           string `arg:"" type:"path" help:"The file to write. It contains the secret key, so keep it private."`
	WithoutHistory bool   `help:"Leave out the data in ClickHouse: individual check results and response times."`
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
	// An earlier backup of the same name stays intact until this one is complete.
	file, err := os.CreateTemp(filepath.Dir(c.File), ".stillup-backup-*")
	if err != nil {
		return fmt.Errorf("create the backup file: %w", err)
	}
	defer os.Remove(file.Name())
	defer file.Close()
	manifest, err := backup.Write(ctx, file, dbs.store, measurements, key)
	if fault.Is(err, fault.CodeUnavailable) {
		return fmt.Errorf("%w; to back up everything else, add --without-history", err)
	}
	if err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return fmt.Errorf("write the backup file: %w", err)
	}
	if err := os.Rename(file.Name(), c.File); err != nil {
		return fmt.Errorf("move the backup into place: %w", err)
	}
	fmt.Printf("Wrote %s to %s.\n", summary(manifest), c.File)
	return nil
}

func summary(m backup.Manifest) string {
	rows := map[string]int64{}
	for _, table := range append(m.Postgres, m.ClickHouse...) {
		rows[table.Name] = table.Rows
	}
	return fmt.Sprintf("accounts: %d, monitors: %d, incidents: %d, results: %d",
		rows["users"], rows["monitors"], rows["incidents"], rows["results"])
}
