package jobs

import (
	"context"
	"time"

	"github.com/riverqueue/river"

	"stillup/db"
)

// An insert costs ClickHouse as much as 2,000 rows, so inserts are few.
const recordEvery = 3 * time.Second

type recordTask struct{}

func (recordTask) Kind() string  { return "record" }
func (recordTask) Queue() string { return db.QueueDefault }

// record does not ask River to retry: the rows stay in PostgreSQL, and a later tick finds them.
func (w *Worker) record(ctx context.Context, _ *river.Job[recordTask]) error {
	warn(ctx, "results wait in PostgreSQL until ClickHouse takes them", w.Recorder.Record(ctx))
	return nil
}

func requestRecord(ctx context.Context, store *db.Store) error {
	if waiting, err := store.AnyUnrecorded(ctx); err != nil || !waiting {
		return err
	}
	return store.InTx(ctx, func(tx *db.Tx) error {
		tx.Enqueue(recordTask{})
		return nil
	})
}
