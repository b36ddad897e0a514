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
	patience    = 2 * time.Second
	loadTimeout = 15 * time.Second
	retryEvery  = 2 * time.Second
)

// cached is a value from PostgreSQL that is read again after a change, and kept when that fails.
type cached[T any] struct {
	load func(context.Context) (*T, error)
	// outdated may make a copy that says its age.
	outdated func(*T) *T
	now      func() time.Time

	changes atomic.Int64
	held    atomic.Pointer[holding[T]]

	mu      sync.Mutex
	loading chan struct{} // closed when the load under way ends
}

type holding[T any] struct {
	value   *T
	err     error // why value is nil
	failed  bool
	changes int64
	at      time.Time
}

func (c *cached[T]) drop() { c.changes.Add(1) }

func (c *cached[T]) get() (*T, error) {
	wanted := c.changes.Load()
	for {
		h := c.held.Load()
		if h != nil && h.changes >= wanted {
			age := c.now().Sub(h.at).Abs()
			if !h.failed && age < maxAge || h.failed && age < retryEvery {
				return h.value, h.err
			}
			// Nobody waits for a database that is known to be away, or for a refresh that only the clock asks for.
			if h.value != nil && (h.failed || age < 2*maxAge) {
				c.start()
				return h.value, nil
			}
		}
		if h == nil || h.value == nil {
			<-c.start()
			continue
		}
		select {
		case <-c.start():
		case <-time.After(patience):
			c.held.CompareAndSwap(h, c.failure(h, wanted, nil))
		}
	}
}

// start has one load serve all who wait.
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
		c.held.Store(&holding[T]{value: value, changes: changes, at: c.now()})
	case fault.Is(err, fault.CodeNotFound):
		c.held.Store(&holding[T]{err: err, changes: changes, at: c.now()})
	default:
		if last := c.held.Load(); last == nil || !last.failed {
			slog.Warn("could not bring a status page up to date", "error", err)
		}
		c.held.Store(c.failure(c.held.Load(), changes, err))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.loading)
	c.loading = nil
}

func (c *cached[T]) failure(last *holding[T], changes int64, err error) *holding[T] {
	h := &holding[T]{failed: true, err: err, changes: changes, at: c.now()}
	if last != nil && last.value != nil {
		h.value = c.outdated(last.value)
		h.err = nil
	}
	return h
}
