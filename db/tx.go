package db

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
)

// A frozen process must not hold its locks for ever, and those of the pipeline
// hardly at all. SET LOCAL, unlike a session setting, also works through PgBouncer.
const (
	begin      = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '30s'"
	beginBrief = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '3s'"
)

// Task is the arguments of a background job; a worker in package jobs does the work.
type Task interface {
	Kind() string
	Queue() string
}

// The queues that every worker serves.
const (
	// QueueDefault is for short chores and single mails.
	QueueDefault = "default"
	// QueueBulk is for mailings and other work that may wait.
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

// Enqueue adds a job to the outbox.
func (tx *Tx) Enqueue(task Task) { tx.EnqueueAt(task, time.Time{}) }

// EnqueueAt adds a job that starts no earlier than at.
func (tx *Tx) EnqueueAt(task Task, at time.Time) {
	opts := &river.InsertOpts{Queue: task.Queue()}
	if at.After(tx.Now) {
		opts.ScheduledAt = at
	}
	tx.tasks = append(tx.tasks, river.InsertManyParams{Args: task, InsertOpts: opts})
}

// Announce tells every process about a change.
func (tx *Tx) Announce(change Change) { tx.changes = append(tx.changes, change) }

// InTx runs fn in a transaction, which commits if fn returns nil.
func (s *Store) InTx(ctx context.Context, fn func(*Tx) error) error { return s.inTx(ctx, begin, fn) }

// InBriefTx is InTx for work that others wait on, and that is tried again if it fails.
func (s *Store) InBriefTx(ctx context.Context, fn func(*Tx) error) error {
	return s.inTx(ctx, beginBrief, fn)
}

func (s *Store) inTx(ctx context.Context, beginQuery string, fn func(*Tx) error) error {
	return pgx.BeginTxFunc(ctx, s.Pool, pgx.TxOptions{BeginQuery: beginQuery}, func(conn pgx.Tx) error {
		// PostgreSQL keeps microseconds, and a time should equal itself when read back.
		tx := &Tx{Queries: s.WithTx(conn), Now: s.Now().UTC().Truncate(time.Microsecond), Conn: conn}
		if err := fn(tx); err != nil {
			return err
		}
		if len(tx.tasks) > 0 {
			if _, err := s.outbox.InsertManyTx(ctx, conn, tx.tasks); err != nil {
				return err
			}
		}
		if len(tx.changes) > 0 {
			return tx.Notify(ctx, payloads(tx.changes))
		}
		return nil
	})
}
