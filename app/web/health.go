package web

import (
	"context"
	"sync"
	"time"

	"stillup/internal/service/health"
	"stillup/views/ui"
)

const (
	healthRefreshEvery = 3 * time.Second
	// Pages wait at most this long for a refresh, even if a health check hangs.
	healthMaxWait = 50 * time.Millisecond
	// While the cached result is younger than this, pages do not wait at all.
	healthMaxAge = time.Minute
)

// healthCache keeps the instance's latest health, for the notices on every page.
type healthCache struct {
	report func(context.Context) health.Report

	mu         sync.Mutex
	latest     ui.Trouble
	checkedAt  time.Time
	refreshing context.Context // ends when the refresh in progress returns, or after healthMaxWait
}

func (h *healthCache) trouble() ui.Trouble {
	if wait := h.refreshIfDue(); wait != nil {
		<-wait.Done()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.latest
}

// refreshIfDue returns a context to wait for if the cached result is too old to show.
func (h *healthCache) refreshIfDue() (wait context.Context) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.refreshing == nil && time.Since(h.checkedAt) > healthRefreshEvery {
		var done context.CancelFunc
		h.refreshing, done = context.WithTimeout(context.Background(), healthMaxWait)
		go func() {
			defer done()
			h.store(h.report(context.Background()).Parts)
		}()
	}
	if time.Since(h.checkedAt) < healthMaxAge {
		return nil
	}
	return h.refreshing
}

func (h *healthCache) store(parts health.Parts) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.refreshing = nil
	h.checkedAt = time.Now()
	h.latest = ui.Trouble{
		// Without PostgreSQL nothing is known about the scheduler.
		Stopped:    parts.Scheduler == health.Down && parts.Postgres == health.OK,
		Overloaded: parts.Scheduler == health.Overloaded,
		NoHistory:  parts.ClickHouse == health.Down,
	}
}
