// Package watchdog notices a loop that has stopped making progress.
package watchdog

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// Watchdog is safe for concurrent use.
type Watchdog struct {
	// Patience is how long a loop may go without progress while it could make some.
	Patience time.Duration

	mu        sync.Mutex
	progress  map[string]time.Time
	checkedAt time.Time
}

// Every is how often Frozen should be called.
func (w *Watchdog) Every() time.Duration { return w.Patience / 9 }

// Reset notes that the named loop made progress. A loop is watched from its first call.
func (w *Watchdog) Reset(loop string, now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.progress == nil {
		w.progress = map[string]time.Time{}
	}
	if now.After(w.progress[loop]) {
		w.progress[loop] = now
	}
}

// Suspicious reports whether some loop is overdue, though perhaps not yet frozen.
func (w *Watchdog) Suspicious(now time.Time) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, at := range w.progress {
		if now.Sub(at) > 2*w.Every() {
			return true
		}
	}
	return false
}

// Frozen names a loop that has made no progress for too long, or returns "". Time does not count
// while the loops are excused, for example by a database outage, or the whole process is suspended.
func (w *Watchdog) Frozen(now time.Time, excused bool) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	suspended := now.Sub(w.checkedAt) > 3*w.Every()
	w.checkedAt = now
	for _, loop := range slices.Sorted(maps.Keys(w.progress)) {
		if excused || suspended {
			w.progress[loop] = now
		} else if now.Sub(w.progress[loop]) > w.Patience {
			return loop
		}
	}
	return ""
}
