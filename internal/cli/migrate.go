package cli

import (
	"context"
	"log/slog"

	"stillup/internal/config"
)

type migrateCommand struct{}

func (migrateCommand) Run(ctx context.Context, cfg config.Config) error {
	dbs, err := openDatabases(ctx, cfg)
	if err != nil {
		return err
	}
	defer dbs.close()
	slog.Info("the schema is up to date")
	return nil
}
