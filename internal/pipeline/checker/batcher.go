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
	// A batch costs about as much as fifty results, so steady ones wait for company.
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

func (o *batcher) add(r monitor.Result, urgent bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.waiting = append(o.waiting[max(len(o.waiting)-MaxKept+1, 0):], r)
	if o.behindSince.IsZero() {
		o.behindSince = time.Now()
	}
	if len(o.waiting) == 1 {
		o.started.Notify()
	}
	if urgent || len(o.waiting) == MaxBatch*9/10 {
		o.hurried.Notify()
	}
}

func (o *batcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-o.started:
		}
		select {
		case <-ctx.Done():
		case <-time.After(steadyWait):
		case <-o.hurried:
			time.Sleep(urgentWait)
		}
		o.flush(ctx)
	}
	o.flush(ctx)
}

// flush tries once more after ctx has ended, so that a clean stop loses nothing.
func (o *batcher) flush(ctx context.Context) {
	for more := true; more; {
		var batch []monitor.Result
		batch, more = o.take()
		if len(batch) > 0 && !o.send(ctx, batch) {
			return
		}
		o.mu.Lock()
		o.behindSince = (time.Time{})
		if len(o.waiting) > 0 {
			o.behindSince = time.Now()
		}
		o.mu.Unlock()
	}
}

func (o *batcher) take() (batch []monitor.Result, more bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.waiting) > MaxBatch {
		batch = o.waiting[:MaxBatch:MaxBatch]
		o.waiting = o.waiting[MaxBatch:]
		return batch, true
	}
	batch = o.waiting
	o.waiting = make([]monitor.Result, 0, len(o.waiting))
	select {
	case <-o.hurried:
	default:
	}
	return batch, false
}

// send repeats the very same batch, so that the receiver can tell a repeat.
func (o *batcher) send(ctx context.Context, batch []monitor.Result) bool {
	for failures := 0; ; failures++ {
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), deliverTimeout)
		err := o.deliver(attempt, batch)
		cancel()
		if err == nil {
			return true
		}
		if failures == 0 {
			slog.Warn("results cannot be handed on, and are kept until they can", "error", err)
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(deliverRetry):
		}
	}
}
