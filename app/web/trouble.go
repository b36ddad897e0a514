package web

import (
	"context"
	"sync"
	"time"

	"stillup/internal/service/health"
	"stillup/views/ui"
)

const (
	troubleLife = 3 * time.Second
	// All the pages of one look together wait this long for it, however long a part hangs.
	troublePatience = 50 * time.Millisecond
	// While the last word is younger than this, no page waits at all.
	troubleMemory = time.Minute
)

// lookout keeps the latest word on the instance's own parts, for the notice on every page.
type lookout struct {
	report func(context.Context) health.Report

	mu      sync.Mutex
	known   ui.Trouble
	knownAt time.Time
	looking context.Context // ends when the look under way has returned, or has been waited for enough
}

func (l *lookout) trouble() ui.Trouble {
	if wait := l.look(); wait != nil {
		<-wait.Done()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.known
}

func (l *lookout) look() (wait context.Context) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.looking == nil && time.Since(l.knownAt) > troubleLife {
		var done context.CancelFunc
		l.looking, done = context.WithTimeout(context.Background(), troublePatience)
		go func() {
			defer done()
			l.learn(l.report(context.Background()).Parts)
		}()
	}
	if time.Since(l.knownAt) < troubleMemory {
		return nil
	}
	return l.looking
}

func (l *lookout) learn(parts health.Parts) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.looking = nil
	l.knownAt = time.Now()
	l.known = ui.Trouble{
		// Without PostgreSQL nothing is known about the scheduler.
		Stopped:    parts.Scheduler == health.Down && parts.Postgres == health.OK,
		Overloaded: parts.Scheduler == health.Overloaded,
		NoHistory:  parts.ClickHouse == health.Down,
	}
}
