package jobs

import (
	"context"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/scheduler"
)

// check starts each order at its time. The job lasts as long as its checks, so
// that River runs it again if the worker dies; a repeated result counts once.
func (w *Worker) check(ctx context.Context, job *river.Job[scheduler.CheckTask]) error {
	orders := job.Args.Orders
	refs := make([]monitorcache.Ref, len(orders))
	for i, order := range orders {
		refs[i] = monitorcache.Ref{ID: order.MonitorID, Version: order.Version}
	}
	// One query for all that the cache lacks, rather than one for each wave.
	if _, err := w.MonitorCache.Get(ctx, w.Store.Queries, refs); err != nil {
		return err
	}

	var running sync.WaitGroup
	for len(orders) > 0 {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Until(orders[0].Run.Time())):
		}
		due := 1
		now := monitor.At(time.Now())
		for due < len(orders) && orders[due].Run <= now {
			due++
		}
		// Asked for again, since the monitor may have been paused after it was ordered.
		entries, err := w.MonitorCache.Get(ctx, w.Store.Queries, refs[:due])
		if err != nil {
			return err
		}
		for i, entry := range entries {
			if entry != nil && entry.Active() {
				check := checkOf(entry, orders[i].Run)
				running.Go(func() { w.checker.Check(w.checking, check) })
			}
		}
		orders = orders[due:]
		refs = refs[due:]
	}
	return w.await(ctx, &running)
}

func checkOf(e *monitorcache.Entry, run monitor.Instant) checker.Check {
	return checker.Check{
		ScheduledCheck: monitor.ScheduledCheck{MonitorID: e.ID, Version: e.Version, Run: run},
		WorkspaceID:    e.WorkspaceID,
		Spec:           &e.Spec,
		Reach:          e.Reach,
		Trend:          &e.Trend,
	}
}

// await lets checks with a longer timeout than the job's go on by themselves.
func (w *Worker) await(ctx context.Context, running *sync.WaitGroup) error {
	done := make(chan struct{})
	go func() {
		running.Wait()
		close(done)
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return w.stopping.Err()
	}
}
