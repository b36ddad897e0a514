package db

import (
	"context"
	"fmt"
	"time"
)

// Stillup itself calls nothing in this file. It is kept for programs that import the package.

// IsAway reports whether err means that PostgreSQL cannot be reached.
//
// Deprecated: use IsUnavailable.
func IsAway(err error) bool { return IsUnavailable(err) }

// QueueWait is how long the queue's oldest ready job has waited for a worker.
//
// Deprecated: use Store.QueueWait.
func (q *Queries) QueueWait(ctx context.Context, queue string) (wait time.Duration, err error) {
	err = q.db.QueryRow(ctx, `SELECT coalesce(now() - min(scheduled_at), '0') FROM river_job
		WHERE state = 'available' AND queue = $1 AND priority = 1`, queue).Scan(&wait)
	if err != nil {
		return 0, fmt.Errorf("find the oldest job in queue %s: %w", queue, err)
	}
	return wait, nil
}

// CompleteJob completes a job, and reports false if it was already finished.
//
// Deprecated: use river.JobCompleteTx.
func (tx *Tx) CompleteJob(ctx context.Context, id int64) (bool, error) {
	done, err := tx.Conn.Exec(ctx, "UPDATE river_job SET state = 'completed', finalized_at = now() WHERE id = $1 AND finalized_at IS NULL", id)
	if err != nil {
		return false, fmt.Errorf("complete job %d: %w", id, err)
	}
	return done.RowsAffected() == 1, nil
}

// DropAbandonedOrders deletes the check jobs that have waited for ten minutes.
//
// Deprecated: every worker does this in the periodic job delete_abandoned_checks.
func (q *Queries) DropAbandonedOrders(ctx context.Context) error {
	_, err := q.db.Exec(ctx, "DELETE FROM river_job WHERE state = 'available' AND kind = 'check' AND scheduled_at < now() - interval '10 minutes'")
	if err != nil {
		return fmt.Errorf("delete abandoned check jobs: %w", err)
	}
	return nil
}
