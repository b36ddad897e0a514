package reports

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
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

// CheckErrorBudgets alerts once when an SLO starts to burn its error budget too fast, and once when it stops.
// An error in one report does not stop the others.
func (s *Service) CheckErrorBudgets(ctx context.Context) error {
	rows, err := s.Store.ReportsToWatch(ctx)
	if err != nil {
		return fmt.Errorf("read the reports that have burn alerts: %w", err)
	}
	var errs []error
	for _, row := range rows {
		err := s.checkErrorBudget(ctx, row)
		if isUnreadable(err) {
			slog.ErrorContext(ctx, "failed to read a report; its error budget is not checked",
				"workspace_id", row.WorkspaceID, "report_id", row.ID, "error", err)
		} else if err != nil {
			errs = append(errs, fmt.Errorf("check the error budget of report %s: %w", row.ID, err))
		}
	}
	return errors.Join(errs...)
}

func (s *Service) checkErrorBudget(ctx context.Context, row db.Report) error {
	saved, err := reportOf(row)
	if err != nil {
		return err
	}
	rate, window, err := s.burnRate(ctx, viewerOf(row), saved)
	if err != nil {
		return err
	}
	burning := rate > 0
	if burning == saved.Burning {
		return nil
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		changed, err := tx.SetReportBurning(ctx, saved.ID, burning)
		if err != nil {
			return fmt.Errorf("save whether the budget is burning: %w", err)
		}
		if changed == 0 {
			return nil // Another worker has sent the alert.
		}
		notice := notifier.Notice{WorkspaceID: row.WorkspaceID, Alert: burnAlert(saved, rate, window, tx.Now)}
		return s.Notifier.Raise(ctx, tx, []notifier.Notice{notice})
	})
}

// burnRate is zero if the budget is not burning too fast.
func (s *Service) burnRate(ctx context.Context, who actor.Actor, saved Report) (rate float64, window time.Duration, err error) {
	if !saved.Alert {
		return 0, 0, nil
	}
	_, covered, err := s.covered(ctx, who, saved.Scope)
	if fault.As(err) != nil {
		return 0, 0, nil //nolint:nilerr // The report's monitor or status page has been deleted.
	}
	if err != nil {
		return 0, 0, err
	}
	now := s.Store.Now()
	histories, err := s.Monitors.Histories(ctx, who, idsOf(covered), now.Add(-report.BurnLookback), now)
	if err != nil {
		return 0, 0, fmt.Errorf("read monitor histories: %w", err)
	}
	rate, window = report.Burn(slices.Collect(maps.Values(histories)), saved.SLO, now)
	return rate, window, nil
}

func burnAlert(saved Report, rate float64, window time.Duration, now time.Time) channel.Alert {
	alert := channel.Alert{
		Event:    monitor.EventBudgetRecovered,
		At:       now,
		Key:      saved.ID.String(),
		URL:      "/reports/" + saved.ID.String(),
		Headline: saved.Name + " is no longer burning its error budget",
	}
	if rate > 0 {
		alert.Event = monitor.EventBudgetBurning
		alert.Headline = saved.Name + " is burning its error budget"
		alert.Cause = fmt.Sprintf("Over the last %s it was down %.0f times as much as %g%% allows.", text.Duration(window), rate, saved.SLO)
	}
	return alert
}
