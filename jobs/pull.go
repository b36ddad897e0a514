package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"stillup/internal/pipeline/pings"
)

// pullWorker fetches the URL at which a job reports its last run, and evaluates the response.
type pullWorker struct {
	river.WorkerDefaults[pings.PullTask]
	pings *pings.Processor
}

func (w *pullWorker) Work(ctx context.Context, job *river.Job[pings.PullTask]) error {
	if err := w.pings.Pull(ctx, job.Args); err != nil {
		return fmt.Errorf("pull heartbeat %s: %w", job.Args.MonitorID, err)
	}
	return nil
}
