package recorder

import (
	"context"
	"log/slog"
	"time"
)

// An insert costs ClickHouse as much as 2,000 rows, so rows wait for company
// until somebody looks at them.
const (
	enoughRows = 10_000
	maxWait    = 30 * time.Second
	hurryEvery = time.Second
	hurryFor   = 30 * time.Second
)

// Due reports whether enough rows are waiting, or have waited long enough, for an insert.
func (r *Recorder) Due(ctx context.Context) (bool, error) {
	return r.store.UnrecordedIsDue(ctx, r.store.Now().Add(-maxWait), enoughRows)
}

// Flush has the waiting rows sent now, because someone is reading, and waits so long for that.
func (r *Recorder) Flush(ctx context.Context, wait time.Duration) {
	sent := r.hurrying.DoChan("", func() (any, error) {
		if now := r.store.Now(); now.Sub(r.hurriedAt).Abs() >= hurryEvery {
			r.hurriedAt = now
			ctx, cancel := context.WithTimeout(context.Background(), hurryFor)
			defer cancel()
			if err := r.Record(ctx); err != nil {
				slog.Debug("results could not be recorded for a reader", "error", err)
			}
		}
		return nil, nil
	})
	select {
	case <-sent:
	case <-ctx.Done():
	case <-time.After(wait):
	}
}
