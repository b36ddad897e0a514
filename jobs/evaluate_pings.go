package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"stillup/internal/pipeline/pings"
)

// evaluatePingsWorker turns the pings that a web process has stored into states, incidents and deliveries.
type evaluatePingsWorker struct {
	river.WorkerDefaults[pings.EvaluateTask]
	pings *pings.Processor
}

func (w *evaluatePingsWorker) Work(ctx context.Context, job *river.Job[pings.EvaluateTask]) error {
	return w.pings.EvaluateFor(ctx, job.Args)
}
