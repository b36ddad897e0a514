package status

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"stillup/internal/lib/fault"
)

const (
	// Uptime and the clock move without any change being announced.
	maxAge = 30 * time.Second
	// A visitor waits this long for PostgreSQL before getting the last good copy.
	maxWait     = 2 * time.Second
	loadTimeout = 15 * time.Second
	retryEvery  = 2 * time.Second
)

// cached is a value from PostgreSQL that is read again after a change, and kept when that fails.
type cached[T any] struct {
	load func(context.Context) (*T, error)
	// markStale returns the value to serve when a reload fails.
	markStale func(*T) *T
	now       func() time.Time

	changes atomic.Int64
	state   atomic.Pointer[cacheState[T]]

	mu      sync.Mutex
	loading chan struct{} // closed when the load in progress ends
}

type cacheState[T any] struct {
	value   *T
	err     error // why value is nil
	failed  bool
	changes int64
	at      time.Time
}

func (c *cached[T]) invalidate() { c.changes.Add(1) }

func (c *cached[T]) get() (*T, error) {
	wanted := c.changes.Load()
	for {
		state := c.state.Load()
		if state != nil && state.changes >= wanted {
			age := c.now().Sub(state.at).Abs()
			fresh := !state.failed && age < maxAge
			tooSoonToRetry := state.failed && age < retryEvery
			if fresh || tooSoonToRetry {
				return state.value, state.err
			}
			// Nobody waits for a database that is known to be unavailable, or for a refresh that is only due because of age.
			if state.value != nil && (state.failed || age < 2*maxAge) {
				c.start()
				return state.value, nil
			}
		}
		if state == nil || state.value == nil {
			<-c.start()
			continue
		}
		select {
		case <-c.start():
		case <-time.After(maxWait):
			c.state.CompareAndSwap(state, c.failure(state, wanted, nil))
		}
	}
}

// start begins a load unless one is in progress, so that all callers share it.
func (c *cached[T]) start() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.loading == nil {
		c.loading = make(chan struct{})
		go c.refresh()
	}
	return c.loading
}

func (c *cached[T]) refresh() {
	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	changes := c.changes.Load()
	value, err := c.load(ctx)
	switch {
	case err == nil:
		c.state.Store(&cacheState[T]{value: value, changes: changes, at: c.now()})
	case fault.Is(err, fault.CodeNotFound):
		c.state.Store(&cacheState[T]{err: err, changes: changes, at: c.now()})
	default:
		last := c.state.Load()
		firstFailure := last == nil || !last.failed
		if firstFailure {
			slog.Warn("failed to refresh a status page", "error", err)
		}
		c.state.Store(c.failure(c.state.Load(), changes, err))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.loading)
	c.loading = nil
}

func (c *cached[T]) failure(last *cacheState[T], changes int64, err error) *cacheState[T] {
	state := &cacheState[T]{failed: true, err: err, changes: changes, at: c.now()}
	if last != nil && last.value != nil {
		state.value = c.markStale(last.value)
		state.err = nil
	}
	return state
}
