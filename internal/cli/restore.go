package cli

import (
	"context"
	"fmt"
	"os"

	"stillup/internal/config"
	"stillup/internal/lib/secret"
	"stillup/internal/service/backup"
)

type restoreCommand struct {
	File string `arg:"" type:"existingfile" help:"A file that the backup command wrote."`
}

func (c restoreCommand) Run(ctx context.Context, cfg config.Config) error {
	file, err := os.Open(c.File)
	if err != nil {
		return fmt.Errorf("load the backup: %w", err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return fmt.Errorf("load the backup: %w", err)
	}
	archive, err := backup.Open(file, info.Size())
	if err != nil {
		return fmt.Errorf("%s cannot be restored: %w", c.File, err)
	}
	if cfg.SecretKey != "" && cfg.SecretKey != archive.SecretKey {
		return fmt.Errorf("STILLUP_SECRET_KEY must be the backup's key, which \"unzip -p %s secret.key\" prints", c.File)
	}
	release, err := lockStopped(ctx, cfg)
	if err != nil {
		return err
	}
	defer release()
	dbs, err := connectDatabases(ctx, cfg)
	if err != nil {
		return err
	}
	defer dbs.close()
	if err := archive.Restore(ctx, dbs.store, dbs.metrics); err != nil {
		return err
	}
	if cfg.SecretKey == "" {
		if err := secret.WriteKey(cfg.DataDir, archive.SecretKey); err != nil {
			return err
		}
	}
	fmt.Printf("Restored %s, as of %s.\n", summary(archive.Manifest), archive.TakenAt.Format("2 Jan 2006 15:04 MST"))
	return nil
}
