package checker

import (
	"context"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

const (
	// More goroutines than this waiting for each CPU would show in the times that checks measure.
	runnablePerCPU = 48
	paceRetry      = 2 * time.Millisecond
	// Past this many waiting checks, further ones are dropped at once, which bounds the memory.
	maxPaced = 20_000
)

// pace starts checks no faster than the CPUs finish them. Otherwise a busy
// process would find every target slow, and in the end time them all out.
type pace struct {
	busy    func() bool
	turn    *gate
	waiting atomic.Int64
}

func newPace() *pace {
	sample := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	most := uint64(runnablePerCPU * runtime.GOMAXPROCS(0))
	return &pace{
		turn: &gate{slots: make(chan struct{}, 1)},
		busy: func() bool {
			metrics.Read(sample)
			return sample[0].Value.Uint64() > most
		},
	}
}

// admit lets checks through in the order in which they arrive, and reports false for one that expired meanwhile.
func (p *pace) admit(ctx context.Context, expires time.Time) bool {
	defer p.waiting.Add(-1)
	if p.waiting.Add(1) > maxPaced {
		return false
	}
	if !p.turn.enter(ctx, expires) {
		return false
	}
	defer func() { <-p.turn.slots }()
	for p.busy() {
		if ctx.Err() != nil || !time.Now().Before(expires) {
			return false
		}
		time.Sleep(paceRetry)
	}
	return true
}
