package jobs

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/watchdog"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/locations"
)

// location is this worker's part in a location: it hands on results, and reports that it is running.
// The reports are not River jobs, since each must come from the process that it is about.
type location struct {
	workerID  uuid.UUID
	name      string
	store     *db.Store
	locations *locations.Service
	watchdog  *watchdog.Watchdog
	log       *throttledLog
}

// submit enqueues results for evaluation. Once it returns, they cannot be lost. Submitting
// the same batch again, after a commit whose response went missing, changes nothing.
func (l *location) submit(ctx context.Context, results []monitor.Result) error {
	first := results[0]
	return l.store.InBriefTx(ctx, func(tx *db.Tx) error {
		changed, err := tx.NoteWorkerBatch(ctx, db.NoteWorkerBatchParams{
			ID:         l.workerID,
			Location:   l.name,
			LastSeenAt: tx.Now,
			LastBatch:  fmt.Sprint(first.MonitorID, first.Run, first.CheckedAt),
		})
		if err != nil {
			return fmt.Errorf("record the worker's latest batch: %w", err)
		}
		if changed == 1 {
			tx.Enqueue(evaluator.Task{Results: results})
		}
		return nil
	})
}

func (l *location) report(ctx context.Context, checks *checker.Checker) error {
	ctx, cancel := context.WithTimeout(ctx, locations.ReportEvery)
	defer cancel()
	if err := l.locations.Report(ctx, l.workerID, l.name, checks.Healthy()); err != nil {
		return err
	}
	stats, err := json.Marshal(checks.Stats())
	if err != nil {
		return fmt.Errorf("encode the worker's statistics: %w", err)
	}
	if err := l.store.SetWorkerFigures(ctx, l.workerID, stats); err != nil {
		return fmt.Errorf("save the worker's statistics: %w", err)
	}
	return nil
}

// keepReporting lets the other processes know that this location's results are worth waiting for.
func (l *location) keepReporting(ctx context.Context, checks *checker.Checker) {
	wait := locations.ReportEvery
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		err := l.report(ctx, checks)
		if err == nil {
			wait = locations.ReportEvery
			l.watchdog.Reset(loopReporting, time.Now())
			continue
		}
		wait = time.Second
		if ctx.Err() == nil {
			l.log.warn("failed to report that this worker is running", "location", l.name, "worker_id", l.workerID, "error", err)
		}
	}
}

// leave removes the worker's row. If that fails, the worker stops counting once its reports are missed.
func (l *location) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = l.store.ForgetWorker(ctx, l.workerID)
}
