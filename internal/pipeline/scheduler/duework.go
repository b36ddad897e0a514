package scheduler

import (
	"context"
	"fmt"
	"time"

	"stillup/db"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/recorder"
)

// ReadDueWork asks, in one query, which periodic jobs have something to do at the given time.
// The answers that need a table scan are false unless scan is set.
func ReadDueWork(ctx context.Context, store *db.Store, at time.Time, scan bool) (db.DueWorkRow, error) {
	work, err := store.DueWork(ctx, db.DueWorkParams{
		Now:            at,
		ScheduledUntil: at.Add(Lead),
		Scan:           scan,
		LiveSince:      at.Add(-locations.LiveFor),
		RecordBefore:   at.Add(-recorder.MaxWait),
		RecordRows:     recorder.EnoughRows,
	})
	if err != nil {
		return db.DueWorkRow{}, fmt.Errorf("read which periodic jobs are due: %w", err)
	}
	return work, nil
}
