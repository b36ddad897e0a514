package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/riverqueue/river"

	"stillup/db"
)

const (
	queueSchedule = "schedule"
	tickEvery     = time.Second
	tickTimeout   = 20 * time.Second
	// Requests for a run that come in a rush are claimed together.
	requestPause = 50 * time.Millisecond
)

// scheduleTask is the tick. It is never a unique job, since an orphan would block the next.
type scheduleTask struct{}

func (scheduleTask) Kind() string { return "schedule" }

func (scheduleTask) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueSchedule, MaxAttempts: 1}
}

func everySecond() *river.PeriodicJob {
	return river.NewPeriodicJob(river.PeriodicInterval(tickEvery),
		func() (river.JobArgs, *river.InsertOpts) { return scheduleTask{}, nil }, &river.PeriodicJobOpts{RunOnStart: true})
}

func (w *Worker) schedule(ctx context.Context, job *river.Job[scheduleTask]) error {
	if time.Since(job.CreatedAt) > tickTimeout {
		return nil // later ticks have done its work
	}
	w.tickedAt.Store(time.Now().UnixNano())
	return w.tick(ctx)
}

func (w *Worker) tick(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, tickTimeout)
	defer cancel()
	err := w.Scheduler.Tick(ctx)
	if err == nil {
		w.dog.Fed(loopScheduling, time.Now())
	}
	return errors.Join(err, w.chores.tick(ctx))
}

// keepTicking orders requested runs at once. It also stands in for the leader,
// of which River has none for up to 21 s after a kill -9.
func (w *Worker) keepTicking(ctx context.Context) {
	requested := make(chan struct{}, 1)
	defer w.Store.Changes.Subscribe(func(change db.Change) {
		if change.Topic == db.TopicRuns {
			select {
			case requested <- struct{}{}:
			default:
			}
		}
	})()
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	for {
		warn(ctx, "the scheduler cannot be kept going", w.tickIfStalled(ctx))
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-requested:
			bounded, cancel := context.WithTimeout(ctx, tickTimeout)
			warn(ctx, "requested runs cannot be ordered", w.Scheduler.OrderRequested(bounded))
			cancel()
			time.Sleep(requestPause)
		}
	}
}

func (w *Worker) tickIfStalled(ctx context.Context) error {
	if time.Since(time.Unix(0, w.tickedAt.Load())) < tickEvery*3/2 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, tickTimeout)
	defer cancel()
	stalled, err := w.Scheduler.Stalled(ctx)
	switch {
	case err != nil:
	case stalled:
		err = w.tick(ctx) // not as a job, since the trouble may be that jobs are not noticed
	default:
		w.dog.Fed(loopScheduling, time.Now())
	}
	return err
}
