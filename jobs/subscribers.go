package jobs

import (
	"context"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/subscribers"
)

// With River's back-off, this many attempts take about an hour.
const subscriberHookAttempts = 8

// spreadNews completes in the transaction that queues the letters, so that nobody gets one twice.
func (w *Worker) spreadNews(ctx context.Context, job *river.Job[statuspage.Update]) error {
	return w.Store.InTx(ctx, func(tx *db.Tx) error {
		if err := w.Subscribers.FanOut(ctx, tx, job.Args); err != nil {
			return err
		}
		_, err := river.JobCompleteTx[*riverpgxv5.Driver](ctx, tx.Conn, job)
		return err
	})
}

func (w *Worker) postToSubscriber(ctx context.Context, job *river.Job[subscribers.HookTask]) error {
	err := w.Subscribers.Deliver(ctx, job.Args)
	if err != nil && job.Attempt >= subscriberHookAttempts {
		return river.JobCancel(err)
	}
	return err
}
