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

	mu       sync.Mutex
	progress map[string]time.Time
	askedAt  time.Time
}

// Every is how often Frozen should be asked.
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
	return slices.ContainsFunc(slices.Collect(maps.Values(w.progress)), func(at time.Time) bool { return now.Sub(at) > 2*w.Every() })
}

// Frozen names a loop that has made no progress for too long, or "". Time in
// which the loops had an excuse, or the whole process was asleep, does not count.
func (w *Watchdog) Frozen(now time.Time, excused bool) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	excused = excused || now.Sub(w.askedAt) > 3*w.Every()
	w.askedAt = now
	for _, loop := range slices.Sorted(maps.Keys(w.progress)) {
		if excused {
			w.progress[loop] = now
		} else if now.Sub(w.progress[loop]) > w.Patience {
			return loop
		}
	}
	return ""
}
