package checker

import (
	"context"
	"sync/atomic"
	"time"
)

const (
	pulseEvery = 500 * time.Millisecond
	stallAfter = 1500 * time.Millisecond
)

// pulse notices that this process was frozen or starved, or its machine asleep.
// A check that timed out meanwhile says nothing about its target. It goes by
// the wall clock, since the monotonic one stops during sleep.
type pulse struct {
	lastBeat, lastStall atomic.Int64
}

func (p *pulse) run(ctx context.Context) {
	ticker := time.NewTicker(pulseEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			p.beat(time.Now())
		}
	}
}

func (p *pulse) beat(now time.Time) {
	if last := p.lastBeat.Load(); last != 0 && now.UnixNano()-last > int64(stallAfter) {
		p.lastStall.Store(now.UnixNano())
	}
	p.lastBeat.Store(now.UnixNano())
}

// stalledSince looks at the last beat too, since a check may wake before the pulse does.
func (p *pulse) stalledSince(began time.Time) bool {
	return time.Now().UnixNano()-p.lastBeat.Load() > int64(stallAfter) || p.lastStall.Load() > began.UnixNano()
}
