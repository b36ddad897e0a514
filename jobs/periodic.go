package jobs

import (
	"context"
	"fmt"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
)

const (
	// Jobs that come round sooner than this are frequent. A failed one is not retried, since the next is near.
	frequentBelow = time.Minute
	// A frequent job that hangs holds up the next ones of its kind, so it has less time than other jobs.
	frequentTimeout = 20 * time.Second
	// With River's back-off, this many attempts take about 16 minutes.
	rareAttempts = 6
	// Periodic jobs are inserted this far into the second, just after the workers have read what is due.
	insertOffset = 200 * time.Millisecond
)

// periodicJob is one row of periodicJobs.
type periodicJob struct {
	args     river.JobArgs
	interval time.Duration
	timeout  time.Duration
	// due, if set, reports whether the job may have something to do.
	due func(db.DueWorkRow) bool
	run func(context.Context) error
	// addWorker registers the job's worker, which needs the type of its arguments.
	addWorker func(*river.Workers, periodicJob)
}

// every describes a job of kind Args that calls run.
func every[Args river.JobArgs](interval time.Duration, run func(context.Context) error) periodicJob {
	var args Args
	job := periodicJob{args: args, interval: interval, timeout: jobTimeout, run: run}
	if job.frequent() {
		job.timeout = frequentTimeout
	}
	job.addWorker = func(workers *river.Workers, job periodicJob) {
		river.AddWorker(workers, newPeriodicWorker[Args](job))
	}
	return job
}

func (p periodicJob) when(due func(db.DueWorkRow) bool) periodicJob {
	p.due = due
	return p
}

func (p periodicJob) withTimeout(timeout time.Duration) periodicJob {
	p.timeout = timeout
	return p
}

func (p periodicJob) frequent() bool { return p.interval < frequentBelow }

// isDue is true if it is not known what is due, since a needless job does no harm.
func (p periodicJob) isDue(work *db.DueWorkRow) bool {
	return p.due == nil || work == nil || p.due(*work)
}

func (p periodicJob) insertOpts() *river.InsertOpts {
	opts := &river.InsertOpts{Queue: db.QueuePeriodic, MaxAttempts: 1}
	if p.interval >= time.Hour {
		opts.MaxAttempts = rareAttempts
	}
	return opts
}

// forRiver builds the job's schedule. Its constructor must not block, so dueWork answers from memory.
func (p periodicJob) forRiver(dueWork func() *db.DueWorkRow) *river.PeriodicJob {
	construct := func() (river.JobArgs, *river.InsertOpts) {
		if !p.isDue(dueWork()) {
			return nil, nil
		}
		return p.args, p.insertOpts()
	}
	// River keeps the schedule in the leader's memory. Running a rare job whenever a
	// leader starts means that one that fell due between two leaders is never skipped.
	opts := &river.PeriodicJobOpts{RunOnStart: !p.frequent()}
	return river.NewPeriodicJob(alignedSchedule{interval: p.interval, now: time.Now}, construct, opts)
}

// alignedSchedule fires at multiples of its interval, so that jobs that are due together are inserted
// together. Unlike river.PeriodicInterval, it does not replay the ticks that a frozen process missed.
type alignedSchedule struct {
	interval time.Duration
	now      func() time.Time
}

// Next implements river.PeriodicSchedule.
func (s alignedSchedule) Next(time.Time) time.Time {
	// River may fire a job up to 100 ms early, which must not count as the same tick twice.
	const early = 100 * time.Millisecond
	now := s.now()
	next := now.Add(early - insertOffset).Truncate(s.interval).Add(s.interval + insertOffset)
	// Adding to now keeps its monotonic reading, so a clock that is set back does not stop the schedule.
	return now.Add(next.Sub(now))
}

// useDatabaseClock drops the time that River gives a periodic job from this process's clock.
// If the database's clock were a little behind it, the job would wait for the next poll.
func useDatabaseClock(_ context.Context, params *rivertype.JobInsertParams) error {
	if params.Queue == db.QueuePeriodic {
		params.ScheduledAt = nil
	}
	return nil
}

// periodicWorker runs one job of its kind at a time in this process, and lets one more wait.
// Otherwise a slow job would be joined by another each second, until they held every connection.
type periodicWorker[Args river.JobArgs] struct {
	river.WorkerDefaults[Args]
	job              periodicJob
	waiting, running chan struct{}
}

func newPeriodicWorker[Args river.JobArgs](job periodicJob) *periodicWorker[Args] {
	return &periodicWorker[Args]{job: job, waiting: make(chan struct{}, 1), running: make(chan struct{}, 1)}
}

func (w *periodicWorker[Args]) Timeout(*river.Job[Args]) time.Duration { return w.job.timeout }

func (w *periodicWorker[Args]) Work(ctx context.Context, _ *river.Job[Args]) error {
	select {
	case w.waiting <- struct{}{}:
	default:
		return nil // the job that is waiting starts later than this one, so it covers this one's work
	}
	select {
	case w.running <- struct{}{}:
		<-w.waiting
	case <-ctx.Done():
		<-w.waiting
		return fmt.Errorf("wait for the previous job of this kind: %w", ctx.Err())
	}
	defer func() { <-w.running }()

	if err := w.job.run(ctx); err != nil {
		return err
	}
	// Work that was cut short may have stopped without an error.
	return ctx.Err()
}
