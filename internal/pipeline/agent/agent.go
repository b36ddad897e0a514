package agent

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"stillup/internal/config"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/version"
	"stillup/internal/netguard"
	"stillup/internal/pipeline/checker"
	"stillup/internal/probe"
)

const (
	syncRetry = 2 * time.Second
	// Seconds missed for longer than this, as in sleep, are skipped.
	maxCatchUp = 5
	// Smaller differences between the clocks are only the time that a response took.
	skewWorthNoting = time.Second
)

// task is an assignment with how its checks have been going.
type task struct {
	Assignment
	trend checker.Trend
}

type agent struct {
	server  *Server
	checker *checker.Checker
	tasks   atomic.Pointer[map[uuid.UUID]*task]
	skew    atomic.Int64
}

// Serve checks until ctx ends or the token is revoked.
func Serve(ctx context.Context, cfg config.Config, server *Server) error {
	guard := netguard.New(netguard.Config{Allow: cfg.AllowedRanges, Resolvers: cfg.DNSServers})
	a := &agent{server: server, checker: checker.New(cfg, guard, probe.New(guard), server.deliver)}
	a.tasks.Store(&map[uuid.UUID]*task{})

	ctx, stop := context.WithCancel(ctx)
	var background sync.WaitGroup
	defer background.Wait()
	defer stop()
	background.Go(func() { a.checker.Run(ctx) })
	background.Go(func() { a.runRegularChecks(ctx) })
	return a.keepInSync(ctx)
}

func (a *agent) keepInSync(ctx context.Context) error {
	var revision string
	connected := false
	warned := false
	for {
		response, err := a.server.sync(ctx, SyncRequest{Version: version.String(), Healthy: a.checker.Healthy(), Revision: revision})
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // the request failed because we are stopping
		case errors.Is(err, errRevoked):
			return err
		case err != nil:
			if !warned {
				slog.Warn("failed to reach the server; checks continue, and their results are kept", "error", err)
			}
			connected = false
			warned = true
			sleep(ctx, syncRetry)
			continue
		}
		a.follow(ctx, response, response.Revision != revision)
		revision = response.Revision
		if !connected {
			slog.Info("the agent is connected", "location", response.Location, "monitors", len(*a.tasks.Load()))
		}
		connected = true
		warned = false
	}
}

func (a *agent) follow(ctx context.Context, response SyncResponse, newMonitors bool) {
	skew := time.Until(response.Now.Time())
	change := skew - time.Duration(a.skew.Load())
	if change.Abs() > skewWorthNoting {
		a.skew.Store(int64(skew))
	}
	if newMonitors {
		tasks := make(map[uuid.UUID]*task, len(response.Monitors))
		for _, assignment := range response.Monitors {
			tasks[assignment.ID] = &task{Assignment: assignment}
		}
		a.tasks.Store(&tasks)
	}
	for _, run := range response.Runs {
		go a.check(ctx, run)
	}
}

// now is the server's time, as far as the agent knows it.
func (a *agent) now() time.Time { return time.Now().Add(time.Duration(a.skew.Load())) }

// runRegularChecks starts the regular runs of each second just before it begins.
func (a *agent) runRegularChecks(ctx context.Context) {
	for second := int64(0); ctx.Err() == nil; second++ {
		next := a.now().Unix() + 1
		if second < next-maxCatchUp || second > next+maxCatchUp {
			second = next
		}
		sleep(ctx, time.Unix(second, 0).Sub(a.now())-100*time.Millisecond)
		for id, t := range *a.tasks.Load() {
			interval := t.Spec.IntervalSeconds
			if second%int64(interval) == int64(monitor.Phase(id, interval)) {
				go a.check(ctx, Run{MonitorID: id, Run: monitor.RunIn(id, second)})
			}
		}
	}
}

func (a *agent) check(ctx context.Context, run Run) {
	sleep(ctx, run.Run.Time().Sub(a.now()))
	if t := (*a.tasks.Load())[run.MonitorID]; t != nil && ctx.Err() == nil {
		a.checker.Check(ctx, checker.Check{
			ScheduledCheck: monitor.ScheduledCheck{MonitorID: t.ID, Version: t.Version, Run: run.Run},
			Spec:           &t.Spec,
			Reach:          netguard.Private,
			Trend:          &t.trend,
			Skew:           time.Duration(a.skew.Load()),
		})
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
