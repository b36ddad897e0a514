package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime/debug"
	"time"

	"golang.org/x/sync/errgroup"

	"stillup/db/local"
	"stillup/internal/config"
	"stillup/internal/service"
)

const (
	shutdownGrace = 10 * time.Second
	// Most of the heap is settings that stay, so Go's default would double the memory to save 3% of the CPU.
	gcPercent   = 50
	closeGrace  = 40 * time.Second
	failedGrace = 5 * time.Second
)

// roles are the parts of Stillup that one process runs.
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
	bothRoles := r.web && r.worker
	if bothRoles && cfg.DatabaseURL == "" {
		release, err := local.Lock(ctx, cfg.DataDir)
		if err != nil {
			return fmt.Errorf("%w; stop it, or set STILLUP_DATA to another folder", err)
		}
		defer release()
	}
	services, closeServices, err := openServices(ctx, cfg, bothRoles)
	if err != nil {
		return err
	}
	err = r.serve(ctx, services, listener)
	// Closing waits for every connection, and a frozen loop would never release its own.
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
			services.PingIntake.Run(ctx)
			return nil
		})
		group.Go(func() error { return runWeb(ctx, services, listener) })
	}
	if err := group.Wait(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}
