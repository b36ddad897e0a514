package heartbeats

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
)

const (
	sweepStep = 2000
	// The sweep shares its tick with other work; what is left waits for the next.
	sweepBudget = 3 * time.Second
	keepShifts  = 40 * 24 * time.Hour
)

// Sweep judges the heartbeats whose time has come. Any process may run it, also at once.
func (s *Service) Sweep(ctx context.Context) error {
	now := s.store.Now()
	work, err := s.store.HeartbeatWork(ctx, now)
	if err == nil && work.Unapplied {
		err = s.applyOrphans(ctx, now)
	}
	if err != nil {
		return err
	}
	if !work.Due {
		return nil
	}
	horizon, gaps, err := s.coverage(ctx)
	for began := time.Now(); err == nil && time.Since(began) < sweepBudget; {
		var ids []uuid.UUID
		ids, err = s.store.HeartbeatsToWake(ctx, now, horizon.Time(), sweepStep)
		if err != nil || len(ids) == 0 {
			break
		}
		err = s.wake(ctx, ids, horizon, gaps)
		if len(ids) < sweepStep {
			break
		}
	}
	return err
}

// applyOrphans takes over from a web process that ended between a commit and its application.
func (s *Service) applyOrphans(ctx context.Context, now time.Time) error {
	oldest, err := s.store.OldestPingBatch(ctx)
	if db.IsNoRows(err) || err == nil && now.Sub(oldest).Abs() < time.Second {
		return nil
	}
	if err == nil {
		// A long backlog must not hold up the tick.
		select {
		case <-s.intake.applier.request():
		case <-time.After(applyPatience / 2):
		}
	}
	return err
}

// coverage is the time up to which every ping is applied, or fell into one of the gaps.
func (s *Service) coverage(ctx context.Context) (horizon monitor.Instant, gaps []heartbeat.Gap, err error) {
	now := monitor.At(s.store.Now())
	rows, err := s.store.PingShifts(ctx)
	if err != nil {
		return 0, nil, fmt.Errorf("read ping shifts: %w", err)
	}
	shifts := make([]heartbeat.Shift, len(rows))
	for i, row := range rows {
		shifts[i] = heartbeat.Shift{Since: monitor.At(row.Since), Until: monitor.At(row.Until), Stopped: row.Stopped}
	}
	horizon, gaps = heartbeat.Coverage(shifts, now)
	// Read after the shifts, so that every ping they vouch for is here or applied.
	oldest, err := s.store.OldestPingBatch(ctx)
	if db.IsNoRows(err) {
		return horizon, gaps, nil
	}
	return min(horizon, monitor.At(oldest)-1), gaps, err
}

func (s *Service) wake(ctx context.Context, ids []uuid.UUID, horizon monitor.Instant, gaps []heartbeat.Gap) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		b := newBatch(tx)
		return b.save(ctx, s.evaluator.Update(ctx, tx, ids, b.each(func(h *beat) {
			if h.tracker.WakeAt > b.now {
				return // another process came first
			}
			until := horizon
			if h.plan.Mode == monitor.ModePull {
				until = b.now
			}
			h.tracker.PullAskedAt = 0
			if h.tracker.WantsPull(&h.plan, until) {
				h.tracker.PullAskedAt = b.now
				tx.Enqueue(PullTask{MonitorID: h.ID, Version: h.Version})
			} else if seen, shows := h.judge(h.Status.Observed.State, until, gaps); shows {
				h.observe(seen)
			}
		})))
	})
}

func (h *beat) judge(state monitor.State, until monitor.Instant, gaps []heartbeat.Gap) (seen monitor.Observation, shows bool) {
	excused := h.tracker.Excused
	seen, shows = h.tracker.Judge(&h.plan, state, until, gaps)
	if seen.State == monitor.Down {
		h.Status.Remember(monitor.Failed)
	}
	if shows || h.tracker.Excused != excused {
		h.announce()
	}
	return seen, shows
}

// ForgetShifts trims the record of when pings were accepted.
func (s *Service) ForgetShifts(ctx context.Context) error {
	return s.store.ForgetPingShifts(ctx, s.store.Now().Add(-keepShifts))
}
