package checker

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// LatenessBounds are the upper bounds, in seconds, of the buckets of Stats.Late.
var LatenessBounds = [...]float64{0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30}

// Stats count what one process has done since it started.
type Stats struct {
	// Checks counts those that began. Dropped counts those that were older than their interval before they could.
	Checks  uint64 `json:"checks"`
	Dropped uint64 `json:"dropped"`
	// Late counts the checks by how long after their due time they began. Later ones are only in Checks.
	Late        [len(LatenessBounds)]uint64 `json:"late"`
	LateSeconds float64                     `json:"late_seconds"`
	// Overloaded is set while checks wait for this process's CPUs or slots.
	Overloaded bool `json:"overloaded"`
}

// MeanLateness is zero before the first check.
func (s Stats) MeanLateness() time.Duration {
	return time.Duration(s.LateSeconds / float64(max(s.Checks, 1)) * float64(time.Second))
}

type tally struct {
	mu    sync.Mutex
	stats Stats
}

func (t *tally) began(lateness time.Duration) {
	seconds := max(lateness.Seconds(), 0)
	bucket, _ := slices.BinarySearch(LatenessBounds[:], seconds)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Checks++
	t.stats.LateSeconds += seconds
	if bucket < len(LatenessBounds) {
		t.stats.Late[bucket]++
	}
}

func (t *tally) dropped() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Dropped++
}

// Stats are this checker's so far.
func (c *Checker) Stats() Stats {
	c.tally.mu.Lock()
	defer c.tally.mu.Unlock()
	stats := c.tally.stats
	stats.Overloaded = c.limits.strained.lately()
	return stats
}

// strain remembers the latest sign of overload for long enough that a report carries it.
type strain struct{ at atomic.Int64 }

const strainLasts = 10 * time.Second

func (s *strain) note()        { s.at.Store(time.Now().UnixNano()) }
func (s *strain) lately() bool { return time.Since(time.Unix(0, s.at.Load())) < strainLasts }
