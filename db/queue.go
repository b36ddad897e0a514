package db

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// These queries are written by hand because River's table is not in the schema that sqlc reads.

// QueueDepths counts the jobs that are ready and wait for a worker, by queue.
func (q *Queries) QueueDepths(ctx context.Context) (map[string]int, error) {
	rows, err := q.db.Query(ctx, "SELECT queue, count(*) FROM river_job WHERE state = 'available' GROUP BY queue")
	if err != nil {
		return nil, err
	}
	depths := map[string]int{}
	var queue string
	var depth int
	_, err = pgx.ForEachRow(rows, []any{&queue, &depth}, func() error {
		depths[queue] = depth
		return nil
	})
	return depths, err
}

// QueueWait is how long the queue's oldest ready job has waited for a worker.
func (q *Queries) QueueWait(ctx context.Context, queue string) (wait time.Duration, err error) {
	err = q.db.QueryRow(ctx, `SELECT coalesce(now() - min(scheduled_at), '0') FROM river_job
		WHERE state = 'available' AND queue = $1 AND priority = 1`, queue).Scan(&wait)
	return wait, err
}

// CompleteJob reports false if the job is already finished. River's own
// JobCompleteTx does not tell, and a frozen worker can wake up with a job that
// has been rescued and done since.
func (tx *Tx) CompleteJob(ctx context.Context, id int64) (bool, error) {
	done, err := tx.Conn.Exec(ctx, "UPDATE river_job SET state = 'completed', finalized_at = now() WHERE id = $1 AND finalized_at IS NULL", id)
	return done.RowsAffected() == 1, err
}

// DropAbandonedOrders deletes the check jobs of locations that never came back for them.
func (q *Queries) DropAbandonedOrders(ctx context.Context) error {
	_, err := q.db.Exec(ctx, "DELETE FROM river_job WHERE state = 'available' AND kind = 'check' AND scheduled_at < now() - interval '10 minutes'")
	return err
}
