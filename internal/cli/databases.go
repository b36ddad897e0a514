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

// databases are the connections to PostgreSQL and ClickHouse.
type databases struct {
	store   *db.Store
	metrics *metrics.Store
	// clickHouseErr is why ClickHouse is unavailable, or nil.
	clickHouseErr error
	closers       []func()
}

func (d *databases) close() {
	for _, closer := range slices.Backward(d.closers) {
		closer()
	}
}

// openDatabases connects and migrates. It continues without ClickHouse, because only the history depends on that.
func openDatabases(ctx context.Context, cfg config.Config) (*databases, error) {
	d, err := connectDatabases(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if err := d.store.Migrate(ctx); err != nil {
		d.close()
		return nil, err
	}
	if d.clickHouseErr == nil {
		d.clickHouseErr = recorder.New(d.store, d.metrics).Migrate(ctx)
	}
	if errors.Is(d.clickHouseErr, metrics.ErrNewerSchema) {
		d.close()
		return nil, d.clickHouseErr
	}
	if d.clickHouseErr != nil {
		slog.Warn("running without ClickHouse: alerts still work, and results are buffered; set CLICKHOUSE_URL or fix this error",
			"error", d.clickHouseErr)
	}
	return d, nil
}

// connectDatabases connects without migrating.
func connectDatabases(ctx context.Context, cfg config.Config) (_ *databases, err error) {
	postgres := engine{url: cfg.DatabaseURL, find: local.FindPostgres, start: local.StartPostgres}
	clickHouse := engine{url: cfg.ClickHouseURL, find: local.FindClickHouse, start: local.StartClickHouse}
	var starting sync.WaitGroup
	starting.Go(func() { clickHouse.ensure(ctx, cfg.DataDir) })
	postgres.ensure(ctx, cfg.DataDir)
	starting.Wait()
	d := &databases{clickHouseErr: clickHouse.err, closers: []func(){postgres.stop, clickHouse.stop}}
	defer func() {
		if err != nil {
			d.close()
		}
	}()

	if postgres.err != nil {
		return nil, fmt.Errorf("PostgreSQL could not be started locally; set DATABASE_URL or fix this error: %w", postgres.err)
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

// lockStopped is for commands that must not run at the same time as a server.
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

// engine is an external server, a local one that another process runs, or else a child of this process.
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
	switch {
	case e.err == nil:
		e.url = e.child.URL
	case errors.Is(e.err, local.ErrInUse): // another process has just started it
		e.url, e.err = e.find(dataDir)
	}
}

func (e *engine) stop() {
	if e.child != nil {
		e.child.Stop()
	}
}
