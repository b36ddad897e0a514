package pings

import (
	"context"
	"fmt"
	"time"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
)

const (
	deadlinesPerStep = 2000
	// The horizon is read once, so a long backlog is left to the next job, which reads it again.
	deadlineBudget = 3 * time.Second
)

// CheckDeadlines marks heartbeats late or down, and requests pulls. Several processes may run it at once.
func (p *Processor) CheckDeadlines(ctx context.Context) error {
	now := p.store.Now()
	horizon, gaps, err := p.coverage(ctx)
	if err != nil {
		return err
	}
	began := time.Now()
	for time.Since(began) < deadlineBudget {
		ids, err := p.store.HeartbeatsToWake(ctx, now, horizon.Time(), deadlinesPerStep)
		if err != nil {
			return fmt.Errorf("find heartbeats that are due: %w", err)
		}
		if len(ids) == 0 {
			return nil
		}
		err = p.store.InTx(ctx, func(tx *db.Tx) error {
			return p.update(ctx, tx, ids, func(h *lockedHeartbeat) { h.checkDeadline(horizon, gaps) })
		})
		if err != nil {
			return fmt.Errorf("check the deadlines of %d heartbeats: %w", len(ids), err)
		}
		if len(ids) < deadlinesPerStep {
			return nil
		}
	}
	return nil
}

func (h *lockedHeartbeat) checkDeadline(horizon monitor.Instant, gaps []heartbeat.Gap) {
	b := h.batch
	if h.tracker.WakeAt > b.now {
		return // another process came first
	}
	until := horizon
	if h.plan.Mode == monitor.ModePull {
		until = b.now
	}
	h.tracker.PullRequestedAt = 0
	if h.tracker.WantsPull(&h.plan, until) {
		h.tracker.PullRequestedAt = b.now
		b.tx.Enqueue(PullTask{MonitorID: h.ID, Version: h.Version})
		return
	}
	if seen, observed := h.judge(h.Status.Observed.State, until, gaps); observed {
		h.observe(seen)
	}
}

// judge returns the state that silence up to the given time shows, if any.
func (h *lockedHeartbeat) judge(state monitor.State, until monitor.Instant, gaps []heartbeat.Gap) (seen monitor.Observation, observed bool) {
	excused := h.tracker.SkippedGap
	seen, observed = h.tracker.Evaluate(&h.plan, state, until, gaps)
	if seen.State == monitor.Down {
		h.Status.Remember(monitor.Failed)
	}
	if observed || h.tracker.SkippedGap != excused {
		h.announce()
	}
	return seen, observed
}
