package checker

import (
	"sync"

	"stillup/internal/monitor"
)

// Trend is how one monitor's latest checks in this process went. It only tells
// which results should not wait for a fuller batch. The zero value is ready.
type Trend struct {
	mu      sync.Mutex
	verdict monitor.Verdict
	inARow  int32
}

func (t *Trend) mayChangeState(verdict monitor.Verdict, spec *monitor.Spec) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if verdict != t.verdict {
		t.verdict, t.inARow = verdict, 0
	}
	t.inARow = min(t.inARow+1, monitor.MaxThreshold+1)
	if verdict == monitor.Good {
		return int(t.inARow) <= spec.RecoverThreshold
	}
	return int(t.inARow) <= spec.FailThreshold
}
