package recorder

import (
	"context"
	"fmt"
	"log/slog"
	"time"
)

// An insert costs ClickHouse as much as 2,000 rows, so rows are collected until one of these limits is reached.
const (
	// EnoughRows is how many waiting rows are worth an insert.
	EnoughRows = 10_000
	// MaxWait is how long a row waits at most, unless someone reads the results sooner.
	MaxWait = 30 * time.Second
)

const (
	flushEvery   = time.Second
	flushTimeout = 30 * time.Second
)

// Due reports whether enough rows are waiting, or have waited long enough, for an insert.
func (r *Recorder) Due(ctx context.Context) (bool, error) {
	due, err := r.store.UnrecordedIsDue(ctx, r.store.Now().Add(-MaxWait), EnoughRows)
	if err != nil {
		return false, fmt.Errorf("count the rows that wait for ClickHouse: %w", err)
	}
	return due, nil
}

// RecordIfDue is Record, unless that would make a needlessly small insert.
func (r *Recorder) RecordIfDue(ctx context.Context) error {
	due, err := r.Due(ctx)
	if err != nil {
		return err
	}
	if !due {
		return nil
	}
	if err := r.Record(ctx); err != nil {
		return fmt.Errorf("record results, which wait in PostgreSQL meanwhile: %w", err)
	}
	return nil
}

// Flush sends the waiting rows now, because someone is reading, and waits at most wait for that.
func (r *Recorder) Flush(ctx context.Context, wait time.Duration) {
	sent := r.flushing.DoChan("", func() (any, error) {
		now := r.store.Now()
		if now.Sub(r.flushedAt).Abs() < flushEvery {
			return nil, nil
		}
		r.flushedAt = now
		ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		if err := r.Record(ctx); err != nil {
			slog.Debug("failed to record results for a reader", "error", err)
		}
		return nil, nil
	})
	select {
	case <-sent:
	case <-ctx.Done():
	case <-time.After(wait):
	}
}
