package checker

import (
	"sync"

	"stillup/internal/domain/monitor"
)

// Trend is how one monitor's latest checks in this process went. It only tells
// which checks and results should not wait behind the steady ones. The zero value is ready.
type Trend struct {
	mu      sync.Mutex
	verdict monitor.Verdict
	inARow  int32
}

func (t *Trend) mayChangeState(verdict monitor.Verdict, spec *monitor.Spec) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if verdict != t.verdict {
		t.verdict = verdict
		t.inARow = 0
	}
	t.inARow = min(t.inARow+1, monitor.MaxThreshold+1)
	return int(t.inARow) <= t.threshold(spec)
}

// undecided reports whether the next check confirms or refutes a change.
func (t *Trend) undecided(spec *monitor.Spec) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.inARow > 0 && int(t.inARow) < t.threshold(spec)
}

func (t *Trend) threshold(spec *monitor.Spec) int {
	if t.verdict == monitor.Good {
		return spec.RecoverThreshold
	}
	return spec.FailThreshold
}
