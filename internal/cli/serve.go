package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"runtime/debug"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"stillup/app"
	"stillup/db/local"
	"stillup/internal/config"
	"stillup/internal/service"
	"stillup/internal/service/accounts"
	"stillup/jobs"
)

const (
	shutdownGrace = 10 * time.Second
	// Most of the heap is settings that stay, so Go's default would double the memory to save 3% of the CPU.
	gcPercent   = 50
	closeGrace  = 40 * time.Second
	failedGrace = 5 * time.Second
)

type (
	serveCommand   struct{}
	webCommand     struct{}
	workerCommand  struct{}
	migrateCommand struct{}
)

func (serveCommand) Run(ctx context.Context, cfg config.Config) error {
	return roles{web: true, worker: true}.run(ctx, cfg)
}

func (webCommand) Run(ctx context.Context, cfg config.Config) error {
	return roles{web: true}.run(ctx, cfg)
}

func (workerCommand) Run(ctx context.Context, cfg config.Config) error {
	return roles{worker: true}.run(ctx, cfg)
}

func (migrateCommand) Run(ctx context.Context, cfg config.Config) error {
	dbs, err := openDatabases(ctx, cfg)
	if err != nil {
		return err
	}
	defer dbs.close()
	slog.Info("the schema is up to date")
	return nil
}

type roles struct {
	web, worker bool
	// prepare, if set, runs before anything is served.
	prepare func(context.Context, *service.Services) error
}

func (r roles) run(ctx context.Context, cfg config.Config) (err error) {
	// The port comes first, so that a busy one is reported before anything slow.
	var listener net.Listener
	if r.web {
		listener, err = listen(cfg.Addr)
		if err != nil {
			return err
		}
		defer listener.Close()
		cfg.Listening(listener.Addr().String())
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	if cfg.ProfileAddr != "" {
		if err := serveProfiles(cfg.ProfileAddr); err != nil {
			return err
		}
	}
	whole := r.web && r.worker
	if whole && cfg.DatabaseURL == "" {
		release, err := local.Lock(ctx, cfg.DataDir)
		if err != nil {
			return fmt.Errorf("%w; stop it, or set STILLUP_DATA to another folder", err)
		}
		defer release()
	}
	services, closeServices, err := openServices(ctx, cfg, whole)
	if err != nil {
		return err
	}
	err = r.serve(ctx, services, listener)
	// Closing waits for every connection, and a frozen loop would never give its own back.
	grace := closeGrace
	if err != nil {
		grace = failedGrace
	}
	time.AfterFunc(grace, func() { fail(cmp.Or(err, errors.New("the databases did not close in time"))) })
	closeServices()
	return err
}

func (r roles) serve(ctx context.Context, services *service.Services, listener net.Listener) error {
	if r.prepare != nil {
		if err := r.prepare(ctx, services); err != nil {
			return err
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		services.Store.Changes.Run(ctx)
		return nil
	})
	if r.worker {
		group.Go(func() error { return runWorker(ctx, services) })
	}
	if r.web {
		group.Go(func() error {
			services.Heartbeats.Receive(ctx)
			return nil
		})
		group.Go(func() error { return runWeb(ctx, services, listener) })
	}
	if err := group.Wait(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func listen(addr string) (net.Listener, error) {
	listener, err := net.Listen("tcp", addr)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is already in use; stop what listens there, or set STILLUP_ADDR to another port", addr)
	}
	if err != nil {
		return nil, fmt.Errorf("STILLUP_ADDR must be an address that this machine can listen on: %w", err)
	}
	return listener, nil
}

func runWorker(ctx context.Context, services *service.Services) error {
	worker, err := jobs.New(services)
	if err != nil {
		return err
	}
	return worker.Run(ctx)
}

func runWeb(ctx context.Context, services *service.Services, listener net.Listener) error {
	cfg := services.Config
	setupLink, err := services.Accounts.Bootstrap(ctx, accounts.Admin{
		Email:    cfg.AdminEmail,
		Password: cfg.AdminPassword,
		APIKey:   cfg.AdminAPIKey,
	})
	if err != nil {
		return err
	}
	server := app.New(cfg, services)
	failed := make(chan error, 2)
	stopDomains, err := serveDomains(server, services, failed)
	if err != nil {
		return err
	}
	defer stopDomains()
	go func() { failed <- server.Listen(listener) }()
	slog.Info("Stillup is ready", "url", cfg.URL)
	if setupLink != "" {
		slog.Info("open this link to create the first account", "link", setupLink)
	}
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	slog.Info("shutting down")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := server.Shutdown(grace); err != nil {
		slog.Warn("some requests were cut off", "error", err)
	}
	return nil
}
