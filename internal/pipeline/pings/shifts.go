package pings

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
)

// A shift is a stretch of time in which one web process stored every ping that reached it.
// No heartbeat is marked late for the gaps between shifts.

const shiftRetention = 40 * 24 * time.Hour

// Report records that this process has stored every ping that reached it until
// now. After any interruption it begins a new shift, which leaves a gap.
func (in *Intake) Report(ctx context.Context) error {
	_, err := in.report(ctx, false)
	return err
}

// report returns how long to wait before the next report.
func (in *Intake) report(ctx context.Context, stopping bool) (time.Duration, error) {
	in.shiftMu.Lock()
	defer in.shiftMu.Unlock()
	now := in.store.Now()
	// The wall clock, since the monotonic one stands still while a machine sleeps.
	wall := time.Now().Round(0)
	_ = in.commits.do(nil, 0) // a failure is noted as an interruption
	interrupted := in.interrupted.Swap(false)
	if interrupted || wall.Sub(in.reportedAt) >= heartbeat.GoneAfter {
		in.shift = db.ReportPingShiftParams{ID: db.NewID(), Since: now}
	}
	in.shift.Until = now
	in.shift.Stopped = stopping
	in.shift.Soon = now.Add(heartbeat.ReportRarely)

	ctx, cancel := context.WithTimeout(ctx, heartbeat.GoneAfter)
	defer cancel()
	deadlineIsNear, err := in.store.ReportPingShift(ctx, in.shift)
	if err != nil {
		in.reportedAt = time.Time{}
		return heartbeat.ReportEvery, fmt.Errorf("record that pings are being accepted: %w", err)
	}
	in.reportedAt = wall
	if deadlineIsNear {
		return heartbeat.ReportEvery, nil
	}
	return heartbeat.ReportRarely, nil
}

// Run keeps reporting for as long as this process accepts pings, which is until ctx ends.
func (in *Intake) Run(ctx context.Context) {
	stopping := false
	failing := false
	for {
		wait, err := in.report(context.WithoutCancel(ctx), stopping)
		if err != nil && !failing {
			slog.Warn("failed to reach PostgreSQL; no heartbeat will be marked late for this time", "error", err)
		}
		failing = err != nil
		if stopping {
			return
		}
		select {
		case <-ctx.Done():
			stopping = true
		case <-time.After(wait):
		}
	}
}

// coverage returns the time up to which every ping is evaluated or fell into one of the gaps.
func (p *Processor) coverage(ctx context.Context) (horizon monitor.Instant, gaps []heartbeat.Gap, err error) {
	now := monitor.At(p.store.Now())
	rows, err := p.store.PingShifts(ctx)
	if err != nil {
		return 0, nil, fmt.Errorf("read when pings were accepted: %w", err)
	}
	shifts := make([]heartbeat.Shift, len(rows))
	for i, row := range rows {
		shifts[i] = heartbeat.Shift{Since: monitor.At(row.Since), Until: monitor.At(row.Until), Stopped: row.Stopped}
	}
	horizon, gaps = heartbeat.Coverage(shifts, now)

	// This is read after the shifts, so every ping that they cover is either here or evaluated.
	oldest, err := p.store.OldestPingBatch(ctx)
	if db.IsNoRows(err) {
		return horizon, gaps, nil
	}
	if err != nil {
		return 0, nil, fmt.Errorf("find the oldest stored ping: %w", err)
	}
	return min(horizon, monitor.At(oldest)-1), gaps, nil
}

// DeleteOldShifts trims the record of when pings were accepted.
func (p *Processor) DeleteOldShifts(ctx context.Context) error {
	if err := p.store.ForgetPingShifts(ctx, p.store.Now().Add(-shiftRetention)); err != nil {
		return fmt.Errorf("delete old ping shifts: %w", err)
	}
	return nil
}
