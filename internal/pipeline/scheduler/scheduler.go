// Package scheduler queues the checks that are about to be due.
//
// A monitor's regular runs follow from its id and interval, so nothing is written
// for each run. One row records how far ahead checks are queued. A job locks it,
// queues the checks that are due next, and advances it in the same transaction.
package scheduler

import (
	"context"
	"fmt"
	"time"

	"stillup/db"
	"stillup/internal/pipeline/locations"
)

const (
	// Lead is how far ahead checks are queued, so that a late job makes no check late.
	Lead = 2 * time.Second
	// With less than this queued, checks would run out before the job after next.
	dueBelow = Lead * 3 / 4
	// With less than this queued, the job that should have come has not.
	overdueBelow = Lead / 4
	// With more than this queued, the clock has been set back.
	clockSetBack = time.Minute
	// If results wait this long to be evaluated, more checks would only add to the backlog.
	maxBacklog = 5 * time.Second
)

// RequestedTask schedules only rechecks and other requested runs, and may be enqueued at any time.
// If it queued regular checks too, it would hide from the workers that the periodic jobs have stopped.
type RequestedTask struct{}

// Kind names the job.
func (RequestedTask) Kind() string { return "schedule_requested_checks" }

// Queue names the job's queue.
func (RequestedTask) Queue() string { return db.QueuePeriodic }

// SingleAttempt leaves what a failed job did not schedule to the next one.
func (RequestedTask) SingleAttempt() {}

// Scheduler queues checks. Any number of processes may call it at once.
type Scheduler struct {
	store     *db.Store
	locations *locations.Service
}

// New returns a scheduler.
func New(store *db.Store, locations *locations.Service) *Scheduler {
	return &Scheduler{store: store, locations: locations}
}

// Due reports whether regular checks need to be queued, which is so every other second.
func Due(work db.DueWorkRow, now time.Time) bool {
	return runsOutWithin(dueBelow, work, now)
}

// Overdue reports whether the queued checks are about to run out, which a working periodic job never allows.
func Overdue(work db.DueWorkRow, now time.Time) bool {
	return runsOutWithin(overdueBelow, work, now)
}

func runsOutWithin(limit time.Duration, work db.DueWorkRow, now time.Time) bool {
	queuedAhead := time.Unix(work.ClaimedUntil, 0).Sub(now)
	return queuedAhead < limit || queuedAhead > clockSetBack
}

// Overloaded reports whether regular checks are being held back.
func Overloaded(ctx context.Context, store *db.Store) (bool, error) {
	return store.QueueIsBehind(ctx, db.QueueEvaluate, maxBacklog)
}

// Schedule queues every check, regular or requested, that is due within Lead.
func (s *Scheduler) Schedule(ctx context.Context) error {
	overloaded, err := Overloaded(ctx, s.store)
	if err != nil {
		return err
	}
	if overloaded {
		// Rechecks decide alerts, so they go on.
		return s.ScheduleRequested(ctx)
	}
	if err := s.claimAndEnqueue(ctx, claimRegular, claimRequested); err != nil {
		return fmt.Errorf("schedule checks: %w", err)
	}
	return nil
}

// ScheduleRequested queues the requested checks that are due within Lead.
func (s *Scheduler) ScheduleRequested(ctx context.Context) error {
	if err := s.claimAndEnqueue(ctx, claimRequested); err != nil {
		return fmt.Errorf("schedule requested checks: %w", err)
	}
	return nil
}

// claimAndEnqueue does both in one transaction, so that a run is never claimed without being queued.
func (s *Scheduler) claimAndEnqueue(ctx context.Context, claims ...func(context.Context, *db.Tx) ([]run, error)) error {
	return s.store.InBriefTx(ctx, func(tx *db.Tx) error {
		var runs []run
		for _, claim := range claims {
			claimed, err := claim(ctx, tx)
			if err != nil {
				return err
			}
			runs = append(runs, claimed...)
		}
		return s.enqueue(ctx, tx, runs)
	})
}

// ResumeIfStopped schedules checks at once if none have been scheduled for a while. That records
// the gap. Until it is recorded, every location that has not reported again counts as lost.
func (s *Scheduler) ResumeIfStopped(ctx context.Context) error {
	claimedUntil, err := s.store.ClaimedUntil(ctx)
	if err != nil {
		return fmt.Errorf("read how far checks are scheduled: %w", err)
	}
	if s.store.Now().Sub(time.Unix(claimedUntil, 0)) <= maxCatchUp {
		return nil
	}
	return s.Schedule(ctx)
}
