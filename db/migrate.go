package db

import (
	"cmp"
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
func (s *Store) Migrate(ctx context.Context) error { return s.MigrateTo(ctx, 0) }

// MigrateTo stops at a version, for an older backup. Zero is the newest.
func (s *Store) MigrateTo(ctx context.Context, version int64) error {
	return s.withMigrations(ctx, func(provider *goose.Provider) error {
		current, known, err := provider.GetVersions(ctx)
		if err != nil {
			return fmt.Errorf("read the schema version: %w", err)
		}
		if newest := max(current, version); newest > known {
			return fmt.Errorf("the data has schema version %d, but this binary knows only %d: run a newer Stillup", newest, known)
		}
		if err := s.migrateRiver(ctx); err != nil {
			return fmt.Errorf("migrate the job queue: %w", err)
		}
		if _, err := provider.UpTo(ctx, cmp.Or(version, known)); err != nil {
			return fmt.Errorf("migrate PostgreSQL: %w", err)
		}
		return nil
	})
}

// SchemaVersion is the last migration that was applied.
func (s *Store) SchemaVersion(ctx context.Context) (version int64, err error) {
	err = s.withMigrations(ctx, func(provider *goose.Provider) error {
		version, err = provider.GetDBVersion(ctx)
		return err
	})
	return version, err
}

func (s *Store) withMigrations(ctx context.Context, use func(*goose.Provider) error) error {
	return s.WithLock(ctx, LockPostgresSchema, func() error {
		sqlDB := stdlib.OpenDBFromPool(s.Pool)
		defer sqlDB.Close()
		provider, err := goose.NewProvider(goose.DialectPostgres, sqlDB, migrations.Postgres, goose.WithDisableGlobalRegistry(true))
		if err != nil {
			return fmt.Errorf("load the migrations: %w", err)
		}
		return use(provider)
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
