package jobs

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"stillup/db"
	"stillup/internal/lib/wake"
	"stillup/internal/pipeline/scheduler"
)

const (
	tickEvery   = time.Second
	tickTimeout = 20 * time.Second
	// Each worker ticks at its own moment early in the second, so the first leaves the others nothing to do.
	tickSpread = 300 * time.Millisecond
	// Requests for a run that come in a rush are claimed together.
	requestPause = 50 * time.Millisecond
)

// keepTicking runs in every worker. It is no periodic job of River's, which
// would stop for up to 21 s with a killed leader, and cost more than the tick's own work.
func (w *Worker) keepTicking(ctx context.Context) {
	requested := wake.New()
	defer w.Store.Changes.Subscribe(func(change db.Change) {
		if change.Topic == db.TopicRuns {
			requested.Notify()
		}
	})()
	var chores sync.WaitGroup
	defer chores.Wait()
	moment := rand.N(tickSpread)
	next := time.NewTimer(0)
	for {
		select {
		case <-ctx.Done():
			return
		case <-next.C:
			next.Reset(time.Until(time.Now().Truncate(tickEvery).Add(tickEvery + moment)))
			warn(ctx, "runs cannot be ordered", w.tick(ctx, &chores))
		case <-requested:
			bounded, cancel := context.WithTimeout(ctx, tickTimeout)
			warn(ctx, "requested runs cannot be ordered", w.Scheduler.OrderRequested(bounded))
			cancel()
			time.Sleep(requestPause)
		}
	}
}

// tick is one query when nothing is due. The chores run beside it, so that a slow one makes no check late.
func (w *Worker) tick(ctx context.Context, chores *sync.WaitGroup) error {
	bounded, cancel := context.WithTimeout(ctx, tickTimeout)
	defer cancel()
	now := w.Store.Now()
	agenda, err := w.Store.Agenda(bounded, now.Add(scheduler.Lead), now)
	if err != nil {
		return fmt.Errorf("read agenda: %w", err)
	}
	err = w.Scheduler.Follow(bounded, agenda)
	if err == nil {
		w.dog.Reset(loopScheduling, time.Now())
	}
	chores.Go(func() { w.chores.tick(ctx, agenda) })
	return err
}
