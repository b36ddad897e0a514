package jobs

import (
	"context"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"stillup/db"
	"stillup/internal/service/evaluate"
)

// evaluate completes its job in the transaction that applies it, so a batch takes effect once.
func (w *Worker) evaluate(ctx context.Context, job *river.Job[evaluate.Task]) error {
	return w.Store.InTx(ctx, func(tx *db.Tx) error {
		if err := w.Evaluator.Results(ctx, tx, job.Args.Results); err != nil {
			return err
		}
		_, err := river.JobCompleteTx[*riverpgxv5.Driver](ctx, tx.Conn, job)
		return err
	})
}
