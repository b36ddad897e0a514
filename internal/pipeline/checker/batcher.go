package checker

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/wake"
)

const (
	// A batch costs about as much as fifty results, so results that change nothing are collected for a while.
	steadyWait = time.Second
	urgentWait = 25 * time.Millisecond
	// MaxBatch is the most results that leave together.
	MaxBatch = 1000
	// MaxKept is how many results wait while they cannot be delivered; past it the oldest go.
	MaxKept = 100_000

	deliverTimeout = 10 * time.Second
	deliverRetry   = time.Second
)

// batcher gathers finished results, so that a hanging target delays nobody else's.
type batcher struct {
	deliver func(context.Context, []monitor.Result) error
	// started is signalled by the first result of a batch, and hurried by one that should leave soon.
	started, hurried wake.Signal

	mu      sync.Mutex
	waiting []monitor.Result
	// behindSince is zero while every result has been delivered.
	behindSince time.Time
}

func newBatcher(deliver func(context.Context, []monitor.Result) error) *batcher {
	return &batcher{deliver: deliver, started: wake.New(), hurried: wake.New()}
}

func (b *batcher) add(r monitor.Result, urgent bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting = append(b.waiting[max(len(b.waiting)-MaxKept+1, 0):], r)
	if b.behindSince.IsZero() {
		b.behindSince = time.Now()
	}
	if len(b.waiting) == 1 {
		b.started.Notify()
	}
	if urgent || len(b.waiting) == MaxBatch*9/10 {
		b.hurried.Notify()
	}
}

func (b *batcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-b.started:
		}
		select {
		case <-ctx.Done():
		case <-time.After(steadyWait):
		case <-b.hurried:
			time.Sleep(urgentWait)
		}
		b.flush(ctx)
	}
	b.flush(ctx)
}

// flush tries once more after ctx has ended, so that a clean stop loses nothing.
func (b *batcher) flush(ctx context.Context) {
	for more := true; more; {
		var batch []monitor.Result
		batch, more = b.take()
		if len(batch) > 0 && !b.send(ctx, batch) {
			return
		}
		b.mu.Lock()
		b.behindSince = (time.Time{})
		if len(b.waiting) > 0 {
			b.behindSince = time.Now()
		}
		b.mu.Unlock()
	}
}

func (b *batcher) take() (batch []monitor.Result, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.waiting) > MaxBatch {
		batch = b.waiting[:MaxBatch:MaxBatch]
		b.waiting = b.waiting[MaxBatch:]
		return batch, true
	}
	batch = b.waiting
	b.waiting = make([]monitor.Result, 0, len(b.waiting))
	select {
	case <-b.hurried:
	default:
	}
	return batch, false
}

// send repeats the very same batch, so that the receiver can tell a repeat.
func (b *batcher) send(ctx context.Context, batch []monitor.Result) bool {
	for failures := 0; ; failures++ {
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), deliverTimeout)
		err := b.deliver(attempt, batch)
		cancel()
		if err == nil {
			return true
		}
		if failures == 0 {
			slog.Warn("failed to submit results; they are kept, and will be retried", "results", len(batch), "error", err)
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(deliverRetry):
		}
	}
}
