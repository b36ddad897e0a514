package reports

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/report"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

const worstInMail = 10

// EmailDue sends each report whose week or month has ended, once.
func (s *Service) EmailDue(ctx context.Context) error {
	now := s.Store.Now()
	rows, err := s.Store.ReportsToMail(ctx, now)
	if err != nil {
		return fmt.Errorf("read reports to mail: %w", err)
	}
	return each(rows, func(who actor.Actor, r Report) error {
		from, to := r.Period(now, -1)
		result, err := s.Measure(ctx, who, r.Terms, from, to)
		if fault.As(err) != nil {
			r.Recipients = nil // what it was about is gone
		} else if err != nil {
			return err
		}
		return s.Store.InTx(ctx, func(tx *db.Tx) error {
			if first, err := tx.AdvanceReportMail(ctx, r.ID, r.NextEmail(now), r.NextMailAt); err != nil || first == 0 {
				return err
			}
			letter := s.letter(r, result)
			for _, letter.To = range r.Recipients {
				if limits.CheckEmailRecipient(ctx, tx.Queries, who.WorkspaceID, letter.To) == nil {
					task := s.Email.Task(letter)
					task.Bulk = true
					tx.Enqueue(task)
				}
			}
			return nil
		})
	})
}

func (s *Service) letter(r Report, result Result) email.Email {
	first := result.From.In(r.Zone())
	last := result.To.Add(-time.Second).In(r.Zone())
	total := result.Total
	period := first.Format("2 January") + " to " + last.Format("2 January 2006")
	query := url.Values{"from": {first.Format(time.DateOnly)}, "to": {last.Format(time.DateOnly)}}
	l := email.Email{
		Subject:    r.Name + ": " + total.Uptime() + " uptime, " + period,
		Title:      r.Name,
		Paragraphs: []string{result.Subject + ", " + period + "."},
		Facts: []email.Fact{
			{Label: "Uptime", Value: total.Uptime()}, {Label: "Downtime", Value: report.Span(&total.DownSeconds)},
			{Label: "Incidents", Value: strconv.Itoa(total.Incidents)}, {Label: "Mean time to recover", Value: report.Span(total.MeanSecondsToRecover)},
		},
		Links:  []email.Link{{Label: "Open the report", URL: s.URL + "/reports/" + r.ID.String() + "?" + query.Encode()}},
		Footer: "A member of the workspace added this address to a " + r.Mail + " report, and can remove it under Reports.",
	}
	if total.P95MS != nil {
		l.Facts = append(l.Facts, email.Fact{Label: "Response time, p95", Value: fmt.Sprintf("%.0f ms", *total.P95MS)})
	}
	if total.Budget != nil {
		l.Facts = append(l.Facts, email.Fact{Label: fmt.Sprintf("Error budget at %g%%", r.Objective), Value: total.Budget.String()})
		l.Tone = email.Good
		if total.Budget.RemainingSeconds < 0 {
			l.Tone = email.Bad
		}
	}
	for _, row := range result.Monitors[:min(len(result.Monitors), worstInMail)] {
		if row.DownSeconds > 0 && len(result.Monitors) > 1 {
			l.Facts = append(l.Facts, email.Fact{Label: row.Uptime(), Value: row.Name + ", down for " + report.Span(&row.DownSeconds)})
		}
	}
	return l
}
