package db

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"stillup/migrations"
)

// Migrate brings the schema, River's too, up to date. Concurrent callers migrate once.
func (s *Store) Migrate(ctx context.Context) error {
	return s.WithLock(ctx, LockPostgresSchema, func() error {
		sqlDB := stdlib.OpenDBFromPool(s.Pool)
		defer sqlDB.Close()
		provider, err := goose.NewProvider(goose.DialectPostgres, sqlDB, migrations.Postgres, goose.WithDisableGlobalRegistry(true))
		if err != nil {
			return err
		}
		current, known, err := provider.GetVersions(ctx)
		if err != nil {
			return fmt.Errorf("read the schema version: %w", err)
		}
		if current > known {
			return fmt.Errorf("the database has schema version %d, but this binary knows only %d: run a newer Stillup", current, known)
		}
		if err := s.migrateRiver(ctx); err != nil {
			return fmt.Errorf("migrate the job queue: %w", err)
		}
		_, err = provider.Up(ctx)
		return err
	})
}

func (s *Store) migrateRiver(ctx context.Context) error {
	migrator, err := rivermigrate.New(riverpgxv5.New(s.Pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return err
}
