// Package local runs real PostgreSQL and ClickHouse as supervised children,
// with their files under the data folder, for instances that have no external
// servers.
package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	// Long enough for crash recovery on a slow disk.
	readyTimeout    = 5 * time.Minute
	probeTimeout    = 5 * time.Second
	probeInterval   = 25 * time.Millisecond
	minRestartDelay = 100 * time.Millisecond
	maxRestartDelay = 10 * time.Second
	startAttempts   = 3
)

// Option changes how an engine runs.
type Option func(*options)

type options struct{ throwaway bool }

// Throwaway trades durability for speed, for temporary data.
func Throwaway() Option { return func(o *options) { o.throwaway = true } }

func applyOptions(list []Option) (o options) {
	for _, apply := range list {
		apply(&o)
	}
	return o
}

// driver is what differs between the two engines.
type driver interface {
	// prepare runs before every start, when no earlier process is left.
	// Whatever it starts must inherit alive.
	prepare(ctx context.Context, a address, alive *os.File) (childSpec, error)
	// probe succeeds once the engine responds and has the app's database.
	probe(ctx context.Context, a address) error
}

// Engine is a running database. If it dies, it is restarted at the same URL.
type Engine struct {
	// URL holds the generated password: keep it out of logs.
	URL string

	files   files
	driver  driver
	address address
	owner   *os.File
	cancel  context.CancelFunc
	done    chan struct{}
	once    sync.Once
}

// start claims the engine's files, then asks build for its driver, so that a
// second server is refused before it downloads anything. ctx bounds only the
// start: the engine runs until Stop.
func start(ctx context.Context, k kind, dataDir string, build func(files) (driver, error)) (_ *Engine, err error) {
	e := &Engine{done: make(chan struct{})}
	e.files, err = openFiles(k, dataDir)
	if err != nil {
		return nil, err
	}
	e.owner, err = claim(ctx, e.files.ownerLock())
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			e.owner.Close()
			err = fmt.Errorf("start local %s: %w", k.title, err)
		}
	}()
	e.driver, err = build(e.files)
	if err != nil {
		return nil, err
	}
	e.address, err = e.files.loadOrCreateAddress()
	if err != nil {
		return nil, err
	}
	c, err := e.firstLaunch(ctx)
	if err != nil {
		return nil, err
	}
	e.URL = k.url(e.address, appName)
	running, cancel := context.WithCancel(context.WithoutCancel(ctx))
	e.cancel = cancel
	go e.supervise(running, c)
	return e, nil
}

// Stop shuts the engine down and waits for it. It may be called again.
func (e *Engine) Stop() {
	e.once.Do(func() {
		e.cancel()
		<-e.done
		e.owner.Close()
	})
}

// firstLaunch retries if another program takes the port before the engine binds it.
func (e *Engine) firstLaunch(ctx context.Context) (*child, error) {
	for attempt := 1; ; attempt++ {
		c, err := e.launch(ctx, true)
		if err == nil {
			return c, nil
		}
		retry := ctx.Err() == nil && attempt < startAttempts && !portFree(e.address.Port)
		if !retry {
			return nil, err
		}
	}
}

// launch starts one child and waits until it responds.
func (e *Engine) launch(ctx context.Context, mayChangePort bool) (*child, error) {
	alive, err := e.files.awaitPreviousExit(ctx)
	if err != nil {
		return nil, err
	}
	defer alive.Close()
	if !portFree(e.address.Port) {
		if !mayChangePort {
			return nil, fmt.Errorf("another program has taken port %d: stop it, or restart Stillup", e.address.Port)
		}
		e.address.Port, err = pickPort()
		if err != nil {
			return nil, err
		}
		if err := e.files.saveAddress(e.address); err != nil {
			return nil, err
		}
	}
	spec, err := e.driver.prepare(ctx, e.address, alive)
	if err != nil {
		return nil, err
	}
	c, err := spawn(e.files, spec, alive)
	if err != nil {
		return nil, err
	}
	if err := e.awaitReady(ctx, c); err != nil {
		c.stop()
		return nil, err
	}
	return c, nil
}

var errWrongPassword = errors.New("the database rejected the stored password")

func (e *Engine) awaitReady(ctx context.Context, c *child) error {
	deadline := time.Now().Add(readyTimeout)
	for {
		probing, cancel := context.WithTimeout(ctx, probeTimeout)
		err := e.driver.probe(probing, e.address)
		cancel()
		if err == nil {
			return nil
		}
		if errors.Is(err, errWrongPassword) || time.Now().After(deadline) {
			return fmt.Errorf("%w (see %s)", err, e.files.log())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-c.exited:
			return fmt.Errorf("the process exited (%w): %s (see %s)", c.status, lastLines(e.files.log()), e.files.log())
		case <-time.After(probeInterval):
		}
	}
}

func (e *Engine) supervise(ctx context.Context, c *child) {
	defer close(e.done)
	trim := time.NewTicker(time.Minute)
	defer trim.Stop()
	for c != nil {
		select {
		case <-ctx.Done():
			c.stop()
			return
		case <-trim.C:
			trimLog(e.files.log())
		case <-c.exited:
			slog.Warn("local database stopped, restarting it", "engine", e.files.title, "status", c.status, "log", e.files.log())
			c.stop()
			c = e.restart(ctx)
		}
	}
}

// restart tries until it succeeds. It returns nil once the engine is stopped.
func (e *Engine) restart(ctx context.Context) *child {
	for delay := minRestartDelay; ; delay = min(2*delay, maxRestartDelay) {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(delay):
		}
		c, err := e.launch(ctx, false)
		if err == nil {
			slog.Info("local database is back", "engine", e.files.title)
			return c
		}
		if ctx.Err() == nil {
			slog.Error("failed to restart the local database", "engine", e.files.title, "error", err)
		}
	}
}

func makeDataFolder(dataDir string) (string, error) {
	dir, err := filepath.Abs(dataDir)
	if err != nil {
		return "", fmt.Errorf("resolve the path of the data folder: %w", err)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", fmt.Errorf("the data folder cannot be used; set STILLUP_DATA to a folder that you can write to: %w", err)
	}
	return dir, nil
}
