package db

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// QueueDepths counts the jobs that are ready and wait for a worker, by queue.
// It is SQL because River's API can list jobs but cannot count them.
func (q *Queries) QueueDepths(ctx context.Context) (map[string]int, error) {
	rows, err := q.db.Query(ctx, "SELECT queue, count(*) FROM river_job WHERE state = 'available' GROUP BY queue")
	if err != nil {
		return nil, fmt.Errorf("count waiting jobs: %w", err)
	}
	depths := map[string]int{}
	var queue string
	var depth int
	_, err = pgx.ForEachRow(rows, []any{&queue, &depth}, func() error {
		depths[queue] = depth
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("count waiting jobs: %w", err)
	}
	return depths, nil
}

// QueueWait is how long the queue's oldest ready job has waited for a worker.
func (s *Store) QueueWait(ctx context.Context, queue string) (time.Duration, error) {
	oldest, err := s.jobs.JobList(ctx, oldestReadyJob(queue))
	if err != nil {
		return 0, fmt.Errorf("find the oldest job in queue %s: %w", queue, err)
	}
	if len(oldest.Jobs) == 0 {
		return 0, nil
	}
	return max(time.Since(oldest.Jobs[0].ScheduledAt), 0), nil
}

// QueueIsBehind reports whether a ready job has waited longer than limit. It goes by the
// database's clock alone, so a worker whose clock is ahead does not see a backlog that is not there.
func (s *Store) QueueIsBehind(ctx context.Context, queue string, limit time.Duration) (bool, error) {
	params := oldestReadyJob(queue).Where("scheduled_at < now() - make_interval(secs => @seconds)", river.NamedArgs{"seconds": limit.Seconds()})
	late, err := s.jobs.JobList(ctx, params)
	if err != nil {
		return false, fmt.Errorf("look for a backlog in queue %s: %w", queue, err)
	}
	return len(late.Jobs) > 0, nil
}

func oldestReadyJob(queue string) *river.JobListParams {
	// Naming the priority lets PostgreSQL use River's index for the order.
	return river.NewJobListParams().
		States(rivertype.JobStateAvailable).
		Queues(queue).
		Priorities(river.PriorityDefault).
		OrderBy(river.JobListOrderByScheduledAt, river.SortOrderAsc).
		First(1)
}
