package metrics

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/pressly/goose/v3"

	"stillup/migrations"
)

// ErrNewerSchema means that a later version has migrated the database.
var ErrNewerSchema = errors.New("run a newer Stillup")

// Migrate brings the schema and its retention up to date. After it has
// succeeded, further calls cost nothing. Callers hold db.LockClickHouseSchema,
// since ClickHouse has no lock of its own.
func (s *Store) Migrate(ctx context.Context) error {
	if s.migrated.Load() {
		return nil
	}
	if err := s.Ping(ctx); err != nil {
		return err
	}
	err := s.call(ctx, alterTimeout, func(ctx context.Context) error {
		if err := s.migrateSchema(ctx); err != nil {
			return err
		}
		return s.applyRetention(ctx)
	})
	if err != nil {
		return err
	}
	s.migrated.Store(true)
	return nil
}

// Migrated reports whether Migrate has succeeded, so that a caller can skip taking the lock.
func (s *Store) Migrated() bool { return s.migrated.Load() }

func (s *Store) migrateSchema(ctx context.Context) error {
	options := *s.options
	options.MaxOpenConns = 0
	options.MaxIdleConns = 0
	options.ConnMaxLifetime = 0 // database/sql has its own pool
	sqlDB := clickhouse.OpenDB(&options)
	defer sqlDB.Close()
	schema, err := s.schemaFor(ctx, migrations.ClickHouse)
	if err != nil {
		return err
	}
	if err := s.seedVersions(ctx); err != nil {
		return fmt.Errorf("seed the table of schema versions: %w", err)
	}
	provider, err := goose.NewProvider(goose.DialectClickHouse, sqlDB, schema, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return fmt.Errorf("load ClickHouse migrations: %w", err)
	}
	current, known, err := provider.GetVersions(ctx)
	if err != nil {
		return fmt.Errorf("read the schema version: %w", err)
	}
	if current > known {
		return fmt.Errorf("ClickHouse has schema version %d, but this binary knows only %d: %w", current, known, ErrNewerSchema)
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("apply ClickHouse migrations: %w", err)
	}
	return nil
}

func (r Retention) expiryByTable() map[string]string {
	seconds := func(d time.Duration) int64 { return int64(d / time.Second) }
	return map[string]string{
		"results":        fmt.Sprintf("toDateTime(intDiv(run, 1000) + if(ok, %d, %d))", seconds(r.Successes), seconds(r.Failures)),
		"results_hourly": fmt.Sprintf("start + %d", seconds(r.Rollups+time.Hour)),
		"results_daily":  fmt.Sprintf("start + %d", seconds(r.Rollups+day)),
		"deliveries":     fmt.Sprintf("toDateTime(at) + %d", seconds(r.Failures)),
	}
}

// applyRetention changes a TTL only when it must, since that reads every part.
// The server rewords expressions, so each table's comment records ours.
func (s *Store) applyRetention(ctx context.Context) error {
	applied := map[string]string{}
	err := s.query(ctx, "SELECT name, comment FROM system.tables WHERE database = currentDatabase()", nil, func(row scanner) error {
		var table, comment string
		if err := row.Scan(&table, &comment); err != nil {
			return err
		}
		applied[table] = comment
		return nil
	})
	if err != nil {
		return fmt.Errorf("read the current retention: %w", err)
	}
	for table, expiry := range s.retention.expiryByTable() {
		comment := "expires at " + expiry
		if applied[table] == comment {
			continue
		}
		if err := s.conn.Exec(ctx, "ALTER TABLE "+table+" MODIFY TTL "+expiry); err != nil {
			return fmt.Errorf("set the retention of %s: %w", table, err)
		}
		if err := s.conn.Exec(ctx, "ALTER TABLE "+table+" MODIFY COMMENT '"+comment+"'"); err != nil {
			return fmt.Errorf("record the retention of %s: %w", table, err)
		}
	}
	return nil
}
