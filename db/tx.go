package db

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// A frozen process must not hold its locks for ever, and those of the pipeline
// hardly at all. SET LOCAL, unlike a session setting, also works through PgBouncer.
const (
	setTimeout = "SET LOCAL idle_in_transaction_session_timeout = '30s'"
	begin      = "BEGIN; " + setTimeout
	beginBrief = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '3s'"
)

// Task is the arguments of a background job; a worker in package jobs does the work.
type Task interface {
	Kind() string
	Queue() string
}

// SingleAttempt marks a Task that River does not retry, because a periodic job
// finds the work again in its table and enqueues a new one.
type SingleAttempt interface {
	SingleAttempt()
}

// The queues that every worker serves.
const (
	// QueuePeriodic is for the periodic jobs, and for the same work when an operation asks for it at once.
	QueuePeriodic = "periodic"
	// QueueDefault is for single emails.
	QueueDefault = "default"
	// QueueBulk is for bulk email and other work that may wait.
	QueueBulk = "bulk"
	// QueueEvaluate is for results on their way to a state.
	QueueEvaluate = "evaluate"
	// QueueNotify is for alerts on their way to a channel.
	QueueNotify = "notify"
)

// Tx is a transaction. Its tasks and changes take effect only if it commits.
type Tx struct {
	*Queries
	// Now is the one time of everything that the transaction writes.
	Now time.Time
	// Conn is for what the generated queries cannot do, such as COPY.
	Conn pgx.Tx

	tasks   []river.InsertManyParams
	changes []Change
}

// Enqueue adds a River job, which is inserted just before the commit.
func (tx *Tx) Enqueue(task Task) { tx.EnqueueAt(task, time.Time{}) }

// EnqueueAt adds a job that starts no earlier than at.
func (tx *Tx) EnqueueAt(task Task, at time.Time) {
	opts := insertOpts(task)
	if at.After(tx.Now) {
		opts.ScheduledAt = at
	}
	tx.tasks = append(tx.tasks, river.InsertManyParams{Args: task, InsertOpts: opts})
}

// Enqueue inserts a River job that belongs to no transaction.
func (s *Store) Enqueue(ctx context.Context, task Task) (jobID int64, err error) {
	inserted, err := s.jobs.Insert(ctx, task, insertOpts(task))
	if err != nil {
		return 0, fmt.Errorf("insert a job of kind %s: %w", task.Kind(), err)
	}
	return inserted.Job.ID, nil
}

// DeleteJob deletes a River job, unless it is running or already gone.
func (s *Store) DeleteJob(ctx context.Context, jobID int64) error {
	_, err := s.jobs.JobDelete(ctx, jobID)
	if err == nil || errors.Is(err, rivertype.ErrNotFound) || errors.Is(err, rivertype.ErrJobRunning) {
		return nil
	}
	return fmt.Errorf("delete job %d: %w", jobID, err)
}

func insertOpts(task Task) *river.InsertOpts {
	opts := &river.InsertOpts{Queue: task.Queue()}
	if _, single := task.(SingleAttempt); single {
		opts.MaxAttempts = 1
	}
	return opts
}

// Announce notifies every process of a change, once the transaction commits.
func (tx *Tx) Announce(change Change) { tx.changes = append(tx.changes, change) }

// InTx runs fn in a transaction, which commits if fn returns nil.
func (s *Store) InTx(ctx context.Context, fn func(*Tx) error) error { return s.inTx(ctx, begin, fn) }

// InBriefTx is InTx for work that others wait on, and that is tried again if it fails.
func (s *Store) InBriefTx(ctx context.Context, fn func(*Tx) error) error {
	return s.inTx(ctx, beginBrief, fn)
}

// Extend gives the rest of a brief transaction the time that InTx allows.
func (tx *Tx) Extend(ctx context.Context) error {
	if _, err := tx.Conn.Exec(ctx, setTimeout); err != nil {
		return fmt.Errorf("extend the transaction's timeout: %w", err)
	}
	return nil
}

// InTxAtOnce is InTx whose changes reach this process's subscribers before it returns,
// and again by NOTIFY. A caller's next read then never meets a cache that is out of date.
func (s *Store) InTxAtOnce(ctx context.Context, fn func(*Tx) error) error {
	var committed *Tx
	err := s.InTx(ctx, func(tx *Tx) error {
		committed = tx
		return fn(tx)
	})
	if err != nil {
		return err
	}
	for _, change := range committed.changes {
		s.Changes.publish(change)
	}
	return nil
}

func (s *Store) inTx(ctx context.Context, beginQuery string, fn func(*Tx) error) error {
	return pgx.BeginTxFunc(ctx, s.Pool, pgx.TxOptions{BeginQuery: beginQuery}, func(conn pgx.Tx) error {
		// PostgreSQL keeps microseconds, and a time should equal itself when read back.
		tx := &Tx{Queries: s.WithTx(conn), Now: s.Now().UTC().Truncate(time.Microsecond), Conn: conn}
		if err := fn(tx); err != nil {
			return err
		}
		if len(tx.tasks) > 0 {
			if _, err := s.jobs.InsertManyTx(ctx, conn, tx.tasks); err != nil {
				return fmt.Errorf("insert jobs: %w", err)
			}
		}
		if len(tx.changes) > 0 {
			if err := tx.Notify(ctx, payloads(tx.changes)); err != nil {
				return fmt.Errorf("announce changes: %w", err)
			}
		}
		return nil
	})
}
