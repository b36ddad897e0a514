package reports

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/report"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/notifier"
)

// each goes on past a report that fails, so that it cannot hold up those of others.
func each(rows []db.Report, do func(actor.Actor, Report) error) error {
	var errs []error
	for _, row := range rows {
		r, err := reportOf(row)
		if err == nil {
			err = do(actor.Actor{WorkspaceID: row.WorkspaceID, Role: actor.Viewer}, r)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// CheckErrorBudgets alerts once when an objective starts to burn its budget too fast, and once when it stops.
func (s *Service) CheckErrorBudgets(ctx context.Context) error {
	rows, err := s.Store.ReportsToWatch(ctx)
	if err != nil {
		return fmt.Errorf("read reports to watch: %w", err)
	}
	return each(rows, func(who actor.Actor, r Report) error {
		rate, window, err := s.burn(ctx, who, r)
		if err != nil {
			return err
		}
		if rate > 0 == r.Burning {
			return nil
		}
		return s.Store.InTx(ctx, func(tx *db.Tx) error {
			if first, err := tx.SetReportBurning(ctx, r.ID, rate > 0); err != nil || first == 0 {
				return err
			}
			return s.Notifier.Raise(ctx, tx, []notifier.Notice{{WorkspaceID: who.WorkspaceID, Alert: burnAlert(r, rate, window, tx.Now)}})
		})
	})
}

func (s *Service) burn(ctx context.Context, who actor.Actor, r Report) (rate float64, window time.Duration, err error) {
	_, covered, err := s.covered(ctx, who, r.Scope)
	if !r.Alert || fault.As(err) != nil {
		return 0, 0, nil //nolint:nilerr // what it was about is gone
	}
	if err != nil {
		return 0, 0, err
	}
	now := s.Store.Now()
	histories, err := s.Monitors.Histories(ctx, who, idsOf(covered), now.Add(-report.BurnLookback), now)
	rate, window = report.Burn(slices.Collect(maps.Values(histories)), r.Objective, now)
	return rate, window, err
}

func burnAlert(r Report, rate float64, window time.Duration, now time.Time) channel.Alert {
	a := channel.Alert{
		Event:    monitor.EventBudgetSteady,
		At:       now,
		Key:      r.ID.String(),
		URL:      "/reports/" + r.ID.String(),
		Headline: r.Name + " is no longer burning its error budget",
	}
	if rate > 0 {
		a.Event = monitor.EventBudgetBurning
		a.Headline = r.Name + " is burning its error budget"
		a.Cause = fmt.Sprintf("Over the last %s it was down %.0f times as much as %g%% allows.", text.Duration(window), rate, r.Objective)
	}
	return a
}
