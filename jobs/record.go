package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"stillup/db"
	"stillup/internal/service"
)

type recordTask struct{}

func (recordTask) Kind() string  { return "record" }
func (recordTask) Queue() string { return db.QueueDefault }

// record does not ask River to retry: the rows stay in PostgreSQL, and a later tick finds them.
func (w *Worker) record(ctx context.Context, _ *river.Job[recordTask]) error {
	warn(ctx, "results wait in PostgreSQL until ClickHouse takes them", w.Recorder.Record(ctx))
	return nil
}

func requestRecord(ctx context.Context, s *service.Services) error {
	due, err := s.Recorder.Due(ctx)
	if err != nil {
		return err
	}
	if !due {
		return nil
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		tx.Enqueue(recordTask{})
		return nil
	})
}
