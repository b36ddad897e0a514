package db

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// QueueDepths counts the jobs that are ready and wait for a worker, by queue.
// It is written by hand because River's table is not in the schema that sqlc reads.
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
