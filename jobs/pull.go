package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"stillup/internal/service/heartbeats"
)

// pull is not retried here, since the sweep asks again for a read that never came back.
func (w *Worker) pull(ctx context.Context, job *river.Job[heartbeats.PullTask]) error {
	warn(ctx, "a heartbeat's URL could not be judged", w.Heartbeats.Pull(ctx, job.Args))
	return nil
}
