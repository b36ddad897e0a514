package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"stillup/db"
	"stillup/db/local"
	"stillup/db/metrics"
	"stillup/internal/config"
	"stillup/internal/pipeline/recorder"
)

// databases are both databases.
type databases struct {
	store   *db.Store
	metrics *metrics.Store
	// noClickHouse is why it is away, or nil.
	noClickHouse error
	closers      []func()
}

func (d *databases) close() {
	for _, closer := range slices.Backward(d.closers) {
		closer()
	}
}

// openDatabases needs PostgreSQL. Without ClickHouse only the charts wait, so it goes on.
func openDatabases(ctx context.Context, cfg config.Config) (*databases, error) {
	d, err := connectDatabases(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if err := d.store.Migrate(ctx); err != nil {
		d.close()
		return nil, err
	}
	if d.noClickHouse == nil {
		d.noClickHouse = recorder.New(d.store, d.metrics).Migrate(ctx)
	}
	if errors.Is(d.noClickHouse, metrics.ErrNewerSchema) {
		d.close()
		return nil, d.noClickHouse
	}
	if d.noClickHouse != nil {
		slog.Warn("running without ClickHouse: alerts work, and results wait for it. To add it, point CLICKHOUSE_URL at a server, or mend this",
			"error", d.noClickHouse)
	}
	return d, nil
}

// connectDatabases leaves their schemas as they are.
func connectDatabases(ctx context.Context, cfg config.Config) (_ *databases, err error) {
	postgres := engine{url: cfg.DatabaseURL, find: local.FindPostgres, start: local.StartPostgres}
	clickHouse := engine{url: cfg.ClickHouseURL, find: local.FindClickHouse, start: local.StartClickHouse}
	var starting sync.WaitGroup
	starting.Go(func() { clickHouse.ensure(ctx, cfg.DataDir) })
	postgres.ensure(ctx, cfg.DataDir)
	starting.Wait()
	d := &databases{noClickHouse: clickHouse.err, closers: []func(){postgres.stop, clickHouse.stop}}
	defer func() {
		if err != nil {
			d.close()
		}
	}()

	if postgres.err != nil {
		return nil, fmt.Errorf("PostgreSQL cannot be started here, so set DATABASE_URL or mend this: %w", postgres.err)
	}
	d.store, err = db.Open(ctx, postgres.url)
	if err != nil {
		return nil, fmt.Errorf("DATABASE_URL must name a PostgreSQL server that can be reached: %w", err)
	}
	d.closers = append(d.closers, d.store.Close)
	if cfg.ListenURL != "" {
		if err := d.store.Changes.Via(ctx, cfg.ListenURL); err != nil {
			return nil, fmt.Errorf("DATABASE_LISTEN_URL must name a PostgreSQL server that can be reached: %w", err)
		}
	}
	d.metrics, err = metrics.Open(clickHouse.url, retention(cfg))
	if err != nil {
		return nil, fmt.Errorf("CLICKHOUSE_URL is not valid: %w", err)
	}
	d.closers = append(d.closers, d.metrics.Close)
	return d, nil
}

// lockStopped is for commands that must not run beside a server.
func lockStopped(ctx context.Context, cfg config.Config) (release func(), err error) {
	release, err = local.Lock(ctx, cfg.DataDir)
	if errors.Is(err, local.ErrInUse) {
		return nil, fmt.Errorf("%w %s; stop it first", local.ErrInUse, cfg.DataDir)
	}
	return release, err
}

func retention(cfg config.Config) metrics.Retention {
	days := func(n int) time.Duration { return time.Duration(n) * 24 * time.Hour }
	return metrics.Retention{
		Successes: days(cfg.KeepSuccessDays),
		Failures:  days(cfg.KeepFailureDays),
		Rollups:   days(cfg.KeepRollupDays),
	}
}

// engine is an outside server, a local one that another process runs, or else our own child.
type engine struct {
	url   string
	find  func(dataDir string) (string, error)
	start func(context.Context, string, ...local.Option) (*local.Engine, error)
	child *local.Engine
	err   error
}

func (e *engine) ensure(ctx context.Context, dataDir string) {
	if e.url != "" {
		return
	}
	e.url, e.err = e.find(dataDir)
	if !errors.Is(e.err, local.ErrNotRunning) {
		return
	}
	e.child, e.err = e.start(ctx, dataDir)
	if e.err == nil {
		e.url = e.child.URL
	} else if errors.Is(e.err, local.ErrInUse) {
		e.url, e.err = e.find(dataDir)
	}
}

func (e *engine) stop() {
	if e.child != nil {
		e.child.Stop()
	}
}
