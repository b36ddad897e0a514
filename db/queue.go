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

// DropAbandonedOrders deletes the check jobs of locations that never came back for them.
func (q *Queries) DropAbandonedOrders(ctx context.Context) error {
	_, err := q.db.Exec(ctx, "DELETE FROM river_job WHERE state = 'available' AND kind = 'check' AND scheduled_at < now() - interval '10 minutes'")
	return err
}
