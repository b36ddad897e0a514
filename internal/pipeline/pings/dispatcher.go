package pings

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"stillup/db"
	"stillup/internal/lib/wake"
)

const (
	// How long a worker has to evaluate pings before the web process does it. While
	// the process is quiet, the senders of the pings wait for this too.
	quietWorkerTimeout = 300 * time.Millisecond
	busyWorkerTimeout  = 3 * time.Second
	// After a timeout, the web process evaluates pings itself for this long.
	retryWorkersAfter = 5 * time.Second
	// Under load, rounds are spaced so that each evaluates many pings.
	busyRoundPause = 200 * time.Millisecond
	roundTimeout   = 25 * time.Second
)

// dispatcher has stored pings evaluated by a River job, one round at a time.
//
// A client that pings and then reads the heartbeat expects the new state, even
// while the workers restart. So if no worker finishes the job in time, the web
// process evaluates the pings itself.
type dispatcher struct {
	store     *db.Store
	processor *Processor
	busy      func() bool

	mu      sync.Mutex
	next    chan struct{}
	running bool

	// These are used only by the one goroutine that runs rounds.
	workersTimedOutAt time.Time
	timedOutJobID     int64
}

// request returns a channel that closes after a round that begins later than this call.
func (d *dispatcher) request() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.next == nil {
		d.next = make(chan struct{})
	}
	if !d.running {
		d.running = true
		go d.run()
	}
	return d.next
}

func (d *dispatcher) run() {
	for {
		d.mu.Lock()
		done := d.next
		d.next = nil
		d.running = done != nil
		d.mu.Unlock()
		if done == nil {
			return
		}
		if err := d.round(); err != nil {
			slog.Warn("failed to evaluate pings; they are stored, and a periodic job will try again", "error", err)
		}
		close(done)
		if d.busy() {
			time.Sleep(busyRoundPause)
		}
	}
}

func (d *dispatcher) round() error {
	ctx, cancel := context.WithTimeout(context.Background(), roundTimeout)
	defer cancel()
	if d.store.Now().Sub(d.workersTimedOutAt).Abs() >= retryWorkersAfter {
		evaluated, err := d.askWorkers(ctx)
		if err != nil {
			return err
		}
		if evaluated {
			return nil
		}
		d.workersTimedOutAt = d.store.Now()
	}
	return d.processor.Evaluate(ctx)
}

// askWorkers enqueues the job, and reports whether a worker finished it in time.
func (d *dispatcher) askWorkers(ctx context.Context) (evaluated bool, err error) {
	task := EvaluateTask{Receipt: db.NewID()}
	finished := wake.New()
	unsubscribe := d.store.Changes.Subscribe(func(change db.Change) {
		if change.Topic == topicEvaluated && change.Touches(task.Receipt) {
			finished.Notify()
		}
	})
	defer unsubscribe()

	// Delete the job that timed out. Such jobs would pile up while no worker runs, and delay scheduling when one starts.
	if d.timedOutJobID != 0 {
		if err := d.store.DeleteJob(ctx, d.timedOutJobID); err != nil {
			return false, err
		}
		d.timedOutJobID = 0
	}
	jobID, err := d.store.Enqueue(ctx, task)
	if err != nil {
		return false, fmt.Errorf("ask a worker to evaluate pings: %w", err)
	}
	timeout := quietWorkerTimeout
	if d.busy() {
		timeout = busyWorkerTimeout
	}
	select {
	case <-finished:
		return true, nil
	case <-time.After(timeout):
		d.timedOutJobID = jobID
		return false, nil
	}
}
