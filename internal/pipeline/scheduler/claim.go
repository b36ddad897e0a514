package scheduler

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
)

// Runs that were missed for longer than this are skipped, not replayed.
const maxCatchUp = 5 * time.Second

// run is a claimed run that has yet to be queued for its locations.
type run struct {
	monitor.ScheduledCheck
	workspace uuid.UUID
	locations []string
	requested bool
}

// claimRegular claims the seconds from the last claim up to Lead, and returns the runs in them.
func claimRegular(ctx context.Context, tx *db.Tx) ([]run, error) {
	from, err := tx.LockScheduler(ctx)
	if err != nil {
		return nil, fmt.Errorf("lock the scheduler's row: %w", err)
	}
	claimedUntil := time.Unix(from, 0)
	until := tx.Now.Add(Lead).Unix() + 1
	switch {
	case tx.Now.Sub(claimedUntil) > maxCatchUp:
		from = tx.Now.Unix() + 1
		if err := skipGap(ctx, tx, claimedUntil, from); err != nil {
			return nil, err
		}
	case claimedUntil.Sub(tx.Now) > clockSetBack:
		from = until - 1 // waiting for the clock to catch up would stop all checks
	}
	if from >= until {
		return nil, nil
	}

	var runs []run
	for second := from; second < until; second++ {
		rows, err := tx.RegularRuns(ctx, second)
		if err != nil {
			return nil, fmt.Errorf("find the runs of second %d: %w", second, err)
		}
		for _, row := range rows {
			check := monitor.ScheduledCheck{MonitorID: row.ID, Version: row.Version, Run: monitor.RunIn(row.ID, second)}
			runs = append(runs, run{ScheduledCheck: check, workspace: row.WorkspaceID, locations: row.Locations})
		}
	}
	if err := tx.ClaimSeconds(ctx, until); err != nil {
		return nil, fmt.Errorf("advance the scheduler's row: %w", err)
	}
	return runs, nil
}

// skipGap records a time without scheduling, and makes up for the runs of monitors with long intervals.
func skipGap(ctx context.Context, tx *db.Tx, stopped time.Time, resumedSecond int64) error {
	if err := tx.NoteSchedulerGap(ctx, stopped, tx.Now); err != nil {
		return fmt.Errorf("record a gap in scheduling: %w", err)
	}
	if err := tx.RequestMissedRuns(ctx, resumedSecond, stopped.Unix()); err != nil {
		return fmt.Errorf("request missed runs: %w", err)
	}
	return nil
}

// claimRequested takes the rechecks, first checks and checks on demand that are due within Lead.
func claimRequested(ctx context.Context, tx *db.Tx) ([]run, error) {
	rows, err := tx.ClaimRequestedRuns(ctx, tx.Now.Add(Lead))
	if err != nil {
		return nil, fmt.Errorf("claim requested runs: %w", err)
	}
	runs := make([]run, len(rows))
	for i, row := range rows {
		at := max(monitor.At(row.DueAt), monitor.At(tx.Now))
		runs[i] = run{
			ScheduledCheck: monitor.ScheduledCheck{MonitorID: row.ID, Version: row.Version, Run: at},
			workspace:      row.WorkspaceID,
			locations:      row.Locations,
			requested:      true,
		}
	}
	return runs, nil
}
