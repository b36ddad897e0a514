package jobs

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/scheduler"
)

// A check may have a longer timeout than a job. Its job completes after this long, and the check goes on alone.
const detachChecksAfter = jobTimeout - 5*time.Second

// checkWorker starts each check of a batch at its time. The job lasts as long as its
// checks, so that River runs it again if the worker dies. A repeated result counts once.
type checkWorker struct {
	river.WorkerDefaults[scheduler.CheckTask]
	store   *db.Store
	cache   *monitorcache.Cache
	checker *checker.Checker
	// checking ends when the checks that are still running must give up.
	checking context.Context
}

func (w *checkWorker) Work(ctx context.Context, job *river.Job[scheduler.CheckTask]) error {
	detach := time.NewTimer(detachChecksAfter)
	defer detach.Stop()
	var running sync.WaitGroup
	if err := w.start(ctx, job.Args.Checks, &running); err != nil {
		return err
	}
	finished := make(chan struct{})
	go func() {
		running.Wait()
		close(finished)
	}()
	select {
	case <-finished:
		return nil
	case <-detach.C:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("wait for running checks: %w", ctx.Err())
	}
}

func (w *checkWorker) start(ctx context.Context, checks []monitor.ScheduledCheck, running *sync.WaitGroup) error {
	refs := make([]monitorcache.Ref, len(checks))
	for i, check := range checks {
		refs[i] = monitorcache.Ref{ID: check.MonitorID, Version: check.Version}
	}
	// One query loads all that the cache lacks, instead of one for each group of due checks.
	if _, err := w.cache.Get(ctx, w.store.Queries, refs); err != nil {
		return err
	}

	for len(checks) > 0 {
		select {
		case <-ctx.Done():
			return fmt.Errorf("wait for %d checks to be due: %w", len(checks), ctx.Err())
		case <-time.After(time.Until(checks[0].Run.Time())):
		}
		now := monitor.At(time.Now())
		due := 1
		for due < len(checks) && checks[due].Run <= now {
			due++
		}
		// The settings are read again, since a monitor may have been paused after its check was queued.
		entries, err := w.cache.Get(ctx, w.store.Queries, refs[:due])
		if err != nil {
			return err
		}
		for i, entry := range entries {
			if entry != nil && entry.Active() {
				check := checkOf(entry, checks[i].Run)
				running.Go(func() { w.checker.Check(w.checking, check) })
			}
		}
		checks = checks[due:]
		refs = refs[due:]
	}
	return nil
}

func checkOf(entry *monitorcache.Entry, run monitor.Instant) checker.Check {
	return checker.Check{
		ScheduledCheck: monitor.ScheduledCheck{MonitorID: entry.ID, Version: entry.Version, Run: run},
		WorkspaceID:    entry.WorkspaceID,
		Spec:           &entry.Spec,
		Reach:          entry.Reach,
		Trend:          &entry.Trend,
	}
}

// deleteAbandonedCheckJobs removes the check jobs of locations that never came back for them.
func deleteAbandonedCheckJobs(ctx context.Context) error {
	// River returns the jobs that it deletes, and each may hold a thousand checks.
	const perStep = 100
	params := river.NewJobDeleteManyParams().
		Kinds(scheduler.CheckTask{}.Kind()).
		States(rivertype.JobStateAvailable).
		Where("scheduled_at < now() - interval '10 minutes'").
		First(perStep)
	for {
		deleted, err := river.ClientFromContext[pgx.Tx](ctx).JobDeleteMany(ctx, params)
		if err != nil {
			return fmt.Errorf("delete abandoned check jobs: %w", err)
		}
		if len(deleted.Jobs) < perStep {
			return nil
		}
	}
}
