package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"stillup/db"
	"stillup/internal/pipeline/evaluator"
)

// evaluateWorker turns a batch of results into states, incidents and deliveries.
type evaluateWorker struct {
	river.WorkerDefaults[evaluator.Task]
	store     *db.Store
	evaluator *evaluator.Evaluator
}

func (w *evaluateWorker) Work(ctx context.Context, job *river.Job[evaluator.Task]) error {
	err := w.store.InBriefTx(ctx, func(tx *db.Tx) error {
		if err := completeInTx(ctx, tx, job.JobRow); err != nil {
			return err
		}
		return w.evaluator.Results(ctx, tx, job.Args.Results)
	})
	if err != nil {
		return fmt.Errorf("evaluate %d results: %w", len(job.Args.Results), err)
	}
	return nil
}
