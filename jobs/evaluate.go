package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/evaluator"
)

// submit accepts results: once it returns, they cannot be lost. The same batch
// again, after a commit whose answer went missing, changes nothing.
func (w *Worker) submit(ctx context.Context, results []monitor.Result) error {
	first := results[0]
	return w.Store.InBriefTx(ctx, func(tx *db.Tx) error {
		fresh, err := tx.NoteWorkerBatch(ctx, db.NoteWorkerBatchParams{
			ID:         w.id,
			Location:   w.Config.Location,
			LastSeenAt: tx.Now,
			LastBatch:  fmt.Sprint(first.MonitorID, first.Run, first.CheckedAt),
		})
		if fresh == 1 {
			tx.Enqueue(evaluator.Task{Results: results})
		}
		return err
	})
}

// evaluate completes its job in the transaction that applies it, so a batch takes effect once.
func (w *Worker) evaluate(ctx context.Context, job *river.Job[evaluator.Task]) error {
	return w.Store.InBriefTx(ctx, func(tx *db.Tx) error {
		first, err := tx.CompleteJob(ctx, job.ID)
		if err != nil {
			return err
		}
		if !first {
			return nil
		}
		return w.Evaluator.Results(ctx, tx, job.Args.Results)
	})
}
