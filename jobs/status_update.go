package jobs

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/subscribers"
)

// statusUpdateWorker enqueues an email or a webhook for each subscriber of a status page, one batch at a time.
type statusUpdateWorker struct {
	river.WorkerDefaults[statuspage.Update]
	store       *db.Store
	subscribers *subscribers.Service
}

func (w *statusUpdateWorker) Work(ctx context.Context, job *river.Job[statuspage.Update]) error {
	err := w.store.InTx(ctx, func(tx *db.Tx) error {
		if err := completeInTx(ctx, tx, job.JobRow); err != nil {
			return err
		}
		return w.subscribers.FanOut(ctx, tx, job.Args)
	})
	if err != nil {
		return fmt.Errorf("send status update %s to the subscribers of workspace %s: %w", job.Args.ID, job.Args.Workspace, err)
	}
	return nil
}
