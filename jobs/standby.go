package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"stillup/db"
	"stillup/internal/lib/watchdog"
	"stillup/internal/pipeline/scheduler"
)

const (
	pollTimeout = 20 * time.Second
	// Each worker polls at its own moment early in the second, so that usually only one of them steps in.
	pollSpread = insertOffset / 2
	// The parts of db.DueWork that read whole tables are asked for this often.
	scanEverySeconds = 5
	// A new leader takes a few seconds to start its periodic jobs, so stepping in is not logged until then.
	quietAfterStart = 10 * time.Second
)

// standby reads what is due once a second, in every worker, with one query.
//
// On the leader, the periodic jobs use the answer to insert nothing while there is nothing to
// do. And River has no leader for up to 21 s after one is killed, so a worker that finds the
// scheduling job overdue inserts it, with the other frequent jobs that are due.
type standby struct {
	store     *db.Store
	jobs      []periodicJob
	watchdog  *watchdog.Watchdog
	log       *throttledLog
	startedAt time.Time

	// latest is nil before the first poll and after a failed one.
	latest atomic.Pointer[db.DueWorkRow]
}

func (s *standby) run(ctx context.Context, client *river.Client[pgx.Tx]) {
	s.startedAt = time.Now()
	offset := rand.N(pollSpread)
	for {
		if err := s.poll(ctx, client, insertOffset-offset); err != nil && ctx.Err() == nil {
			s.log.warn("failed to make sure that checks are scheduled", "error", err)
		}
		next := time.Now().Truncate(time.Second).Add(time.Second + offset)
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(next)):
		}
	}
}

// poll asks what will be due by the time that the leader inserts this second's jobs.
func (s *standby) poll(ctx context.Context, client *river.Client[pgx.Tx], untilInsert time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	previous := s.latest.Load()
	// Scanning a second before the jobs that need it leaves a slow scan time to finish.
	scan := previous == nil || (time.Now().Unix()+1)%scanEverySeconds == 0
	work, err := scheduler.ReadDueWork(ctx, s.store, s.store.Now().Add(untilInsert), scan)
	if err != nil {
		s.latest.Store(nil)
		return err
	}
	if !scan {
		work.SilentMonitors = previous.SilentMonitors
		work.Locations = previous.Locations
		work.Recording = previous.Recording
	}
	s.latest.Store(&work)

	if !scheduler.Overdue(work, s.store.Now()) {
		s.watchdog.Reset(loopScheduling, time.Now())
		return nil
	}
	return s.stepIn(ctx, client, &work, previous)
}

// stepIn inserts the jobs that the leader should have inserted.
func (s *standby) stepIn(ctx context.Context, client *river.Client[pgx.Tx], work, previous *db.DueWorkRow) error {
	var due []river.InsertManyParams
	for _, job := range s.jobs {
		if job.frequent() && job.isDue(work) {
			due = append(due, river.InsertManyParams{Args: job.args, InsertOpts: job.insertOpts()})
		}
	}
	if _, err := client.InsertMany(ctx, due); err != nil {
		return fmt.Errorf("insert the overdue periodic jobs: %w", err)
	}
	if previous == nil {
		return nil // at start-up, nothing has been scheduled yet
	}

	overloaded, err := scheduler.Overloaded(ctx, s.store)
	if err != nil {
		return err
	}
	if overloaded || work.ClaimedUntil != previous.ClaimedUntil {
		s.watchdog.Reset(loopScheduling, time.Now())
	}
	if overloaded {
		s.log.warn("results are waiting to be evaluated, so regular checks are held back")
	} else if time.Since(s.startedAt) > quietAfterStart {
		s.log.write(slog.LevelInfo, "the periodic job that schedules checks is overdue, so this worker inserted it")
	}
	return nil
}
