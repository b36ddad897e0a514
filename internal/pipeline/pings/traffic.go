package pings

import (
	"sync"
	"time"

	"github.com/google/uuid"
)

const (
	// MaxPerMinute is how many pings one web process takes for one heartbeat outside the owner's workspace.
	MaxPerMinute = 120
	// Below this many pings a second, each can afford a fresh lookup and can wait to be evaluated.
	busyPerSecond = 200
)

// traffic measures the load on this process, and so goes by the real clock.
type traffic struct {
	mu            sync.Mutex
	second        int64
	current, last int
	minute        int64
	perHeartbeat  map[uuid.UUID]int
}

// count notes a ping, and reports whether the process is busy.
func (t *traffic) count() bool { return t.add(1) }

func (t *traffic) busy() bool { return t.add(0) }

func (t *traffic) add(pings int) bool {
	second := time.Now().Unix()
	t.mu.Lock()
	defer t.mu.Unlock()
	switch second {
	case t.second:
	case t.second + 1:
		t.current, t.last = 0, t.current
	default:
		t.current = 0
		t.last = 0
	}
	t.second = second
	t.current = t.current + pings
	return max(t.current, t.last) > busyPerSecond
}

// overLimit is how long the sender must wait, or zero.
func (t *traffic) overLimit(target Target) time.Duration {
	if target.Operator {
		return 0
	}
	now := time.Now().Unix()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.minute != now/60 {
		t.minute = now / 60
		t.perHeartbeat = map[uuid.UUID]int{}
	}
	t.perHeartbeat[target.MonitorID]++
	if t.perHeartbeat[target.MonitorID] <= MaxPerMinute {
		return 0
	}
	return time.Duration(60-now%60) * time.Second
}
