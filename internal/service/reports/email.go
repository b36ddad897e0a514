package reports

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strconv"
	"time"

	"stillup/db"
	"stillup/internal/domain/report"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

// EmailDue sends each report whose week or month has ended, once. An error in one report does not stop the others.
func (s *Service) EmailDue(ctx context.Context) error {
	now := s.Store.Now()
	rows, err := s.Store.ReportsToMail(ctx, now)
	if err != nil {
		return fmt.Errorf("read the reports that are due to be emailed: %w", err)
	}
	var errs []error
	for _, row := range rows {
		err := s.emailReport(ctx, row, now)
		if isUnreadable(err) {
			slog.ErrorContext(ctx, "failed to read a report; its email is postponed",
				"workspace_id", row.WorkspaceID, "report_id", row.ID, "error", err)
			_, err = s.Store.AdvanceReportMail(ctx, row.ID, now.Add(retryUnreadableAfter), db.OrZero(row.NextMailAt))
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("email report %s: %w", row.ID, err))
		}
	}
	return errors.Join(errs...)
}

const (
	// An email lists at most this many monitors, the worst first.
	maxMonitorsInEmail = 10
	// The email of a report that cannot be read is tried again after this long.
	retryUnreadableAfter = time.Hour
)

func (s *Service) emailReport(ctx context.Context, row db.Report, now time.Time) error {
	saved, err := reportOf(row)
	if err != nil {
		return err
	}
	from, to := saved.Period(now, -1)
	result, err := s.Measure(ctx, viewerOf(row), saved.Terms, from, to)
	if fault.As(err) != nil {
		saved.Recipients = nil // The report's monitor or status page has been deleted.
	} else if err != nil {
		return err
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		advanced, err := tx.AdvanceReportMail(ctx, saved.ID, saved.NextEmail(now), saved.NextEmailAt)
		if err != nil {
			return fmt.Errorf("schedule the next email: %w", err)
		}
		if advanced == 0 {
			return nil // Another worker has sent it.
		}
		message := s.emailOf(saved, result)
		for _, address := range saved.Recipients {
			err := limits.CheckEmailRecipient(ctx, tx.Queries, row.WorkspaceID, address)
			if fault.As(err) != nil {
				continue
			}
			if err != nil {
				return err
			}
			message.To = address
			task := s.Email.Task(message)
			task.Bulk = true
			tx.Enqueue(task)
		}
		return nil
	})
}

func (s *Service) emailOf(saved Report, result Result) email.Email {
	first := result.From.In(saved.Zone())
	last := result.To.Add(-time.Second).In(saved.Zone())
	total := result.Total
	period := first.Format("2 January") + " to " + last.Format("2 January 2006")
	query := url.Values{"from": {first.Format(time.DateOnly)}, "to": {last.Format(time.DateOnly)}}
	message := email.Email{
		Subject:    saved.Name + ": " + total.Uptime() + " uptime, " + period,
		Title:      saved.Name,
		Paragraphs: []string{result.Subject + ", " + period + "."},
		Facts: []email.Fact{
			{Label: "Uptime", Value: total.Uptime()},
			{Label: "Downtime", Value: report.Span(&total.DownSeconds)},
			{Label: "Incidents", Value: strconv.Itoa(total.Incidents)},
			{Label: "Mean time to recover", Value: report.Span(total.MeanSecondsToRecover)},
		},
		Links:  []email.Link{{Label: "Open the report", URL: s.URL + "/reports/" + saved.ID.String() + "?" + query.Encode()}},
		Footer: "A member of the workspace added this address to a " + saved.EmailSchedule + " report, and can remove it under Reports.",
	}
	if total.P95MS != nil {
		message.Facts = append(message.Facts, email.Fact{Label: "Response time, p95", Value: fmt.Sprintf("%.0f ms", *total.P95MS)})
	}
	if total.Budget != nil {
		label := fmt.Sprintf("Error budget at %g%%", saved.SLO)
		message.Facts = append(message.Facts, email.Fact{Label: label, Value: total.Budget.String()})
		message.Tone = email.Good
		if total.Budget.RemainingSeconds < 0 {
			message.Tone = email.Bad
		}
	}
	for _, row := range result.Monitors[:min(len(result.Monitors), maxMonitorsInEmail)] {
		if row.DownSeconds > 0 && len(result.Monitors) > 1 {
			downtime := row.Name + ", down for " + report.Span(&row.DownSeconds)
			message.Facts = append(message.Facts, email.Fact{Label: row.Uptime(), Value: downtime})
		}
	}
	return message
}
