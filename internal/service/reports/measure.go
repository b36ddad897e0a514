// Package reports works out uptime reports, keeps saved ones, mails them and watches their error budgets.
package reports

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/report"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/service/monitors"
	"stillup/internal/service/statuspages"
)

const maxMonitors = 10_000

// Service is the operations.
type Service struct {
	Store       *db.Store
	Metrics     *metrics.Store
	Email       *email.Sender
	Monitors    *monitors.Service
	StatusPages *statuspages.Service
	Notifier    *notifier.Notifier
	URL         string
}

// Result is a report over one range.
type Result struct {
	// Subject says which monitors it covers.
	Subject   string    `json:"subject"`
	From      time.Time `json:"from"`
	To        time.Time `json:"to"`
	Objective float64   `json:"objective,omitempty"`
	// Total adds up the monitors' time, so two monitors that are down for a minute make two minutes.
	Total    report.Figures `json:"total"`
	Monitors []report.Row   `json:"monitors" doc:"The worst uptime first."`
	Channels []ChannelRow   `json:"channels" doc:"Deliveries of the whole workspace."`
	// Partial is true when ClickHouse was away, so that percentiles and deliveries are missing.
	Partial bool `json:"partial,omitempty"`

	// Days are up to the last 90 of the range, summed over the monitors.
	Days []monitor.Day `json:"-"`
}

// ChannelRow is how one channel's deliveries went.
type ChannelRow struct {
	ChannelID      uuid.UUID `json:"channel_id"`
	Name           string    `json:"name"`
	Alerts         int       `json:"alerts"`
	Delivered      int       `json:"delivered"`
	FailedAttempts int       `json:"failed_attempts"`
	P95MS          float64   `json:"p95_ms"`
}

// Measure reports on a range. Zero times mean "until now" and "the 30 days before".
func (s *Service) Measure(ctx context.Context, who actor.Actor, terms report.Terms, from, to time.Time) (Result, error) {
	if err := terms.Normalize(); err != nil {
		return Result{}, err
	}
	if now := s.Store.Now(); to.IsZero() || to.After(now) {
		to = now
	}
	from = cmp.Or(from, to.AddDate(0, 0, -report.DefaultDays))
	if !from.Before(to) || from.Before(to.AddDate(0, 0, -report.MaxDays-1)) {
		return Result{}, fault.Invalid("from", "must be in the past, before the end, and at most %d days before it", report.MaxDays)
	}
	subject, covered, err := s.covered(ctx, who, terms.Scope)
	if err != nil {
		return Result{}, err
	}
	r := Result{
		Subject:   subject,
		From:      from.UTC(),
		To:        to.UTC(),
		Objective: terms.Objective,
		Monitors:  []report.Row{},
		Channels:  []ChannelRow{},
	}
	if err := s.addUptime(ctx, who, &r, covered, terms.Zone()); err != nil {
		return r, err
	}
	if err := s.addMeasurements(ctx, who, &r, idsOf(covered)); err != nil {
		r.Partial = true
		if !fault.Is(err, fault.CodeUnavailable) {
			slog.Warn("a report has no response times", "error", err)
		}
	}
	return r, nil
}

func idsOf(covered []db.ReportMonitorsRow) []uuid.UUID {
	ids := make([]uuid.UUID, len(covered))
	for i, m := range covered {
		ids[i] = m.ID
	}
	return ids
}

func (s *Service) covered(ctx context.Context, who actor.Actor, scope report.Scope) (subject string, found []db.ReportMonitorsRow, err error) {
	params := db.ReportMonitorsParams{WorkspaceID: who.WorkspaceID, Tag: scope.Tag, RowLimit: maxMonitors + 1}
	subject = "All monitors"
	switch {
	case scope.MonitorID != uuid.Nil:
		m, err := s.Monitors.Get(ctx, who, scope.MonitorID)
		if err != nil {
			return "", nil, err
		}
		subject = m.Spec.Name
		params.Ids = []uuid.UUID{m.ID}
	case scope.StatusPageID != uuid.Nil:
		page, err := s.StatusPages.Get(ctx, who, scope.StatusPageID)
		if err != nil {
			return "", nil, err
		}
		subject = page.Title
		params.Ids = []uuid.UUID{}
		for _, component := range page.Components {
			params.Ids = append(params.Ids, component.MonitorID)
		}
	case scope.Tag != "":
		subject = "Tagged " + scope.Tag
	}
	found, err = s.Store.ReportMonitors(ctx, params)
	if len(found) > maxMonitors {
		err = fault.Invalid("tag", "must narrow the report to at most %d monitors", maxMonitors)
	}
	return subject, found, err
}

func (s *Service) addUptime(ctx context.Context, who actor.Actor, r *Result, covered []db.ReportMonitorsRow, zone *time.Location) error {
	ids := idsOf(covered)
	histories, err := s.Monitors.Histories(ctx, who, ids, r.From, r.To)
	if err != nil {
		return err
	}
	rows, err := s.Store.IncidentTotals(ctx, db.IncidentTotalsParams{
		WorkspaceID: who.WorkspaceID,
		Ids:         ids,
		Since:       r.From,
		Until:       r.To,
	})
	if err != nil {
		return fmt.Errorf("read incident totals: %w", err)
	}
	incidents := map[uuid.UUID]report.Tally{}
	for _, i := range rows {
		incidents[i.MonitorID] = report.Tally{
			Incidents:       int(i.Incidents),
			Recoveries:      int(i.Recoveries),
			RecoverySeconds: i.RecoverySeconds,
			Answers:         int(i.Answers),
			AnswerSeconds:   i.AnswerSeconds,
		}
	}
	bounds := slices.DeleteFunc(monitor.DayStarts(r.To.Add(-time.Nanosecond).In(zone), 90), func(t time.Time) bool { return t.Before(r.From) })
	r.Days = monitor.History{}.Days(bounds)
	var total report.Tally
	for _, m := range covered {
		tally := report.TallyOf(histories[m.ID].Uptime(r.From, r.To))
		tally.Add(incidents[m.ID])
		total.Add(tally)
		r.Monitors = append(r.Monitors, report.Row{MonitorID: m.ID, Name: m.Name, Figures: tally.Figures(r.Objective)})
		for i, day := range histories[m.ID].Days(bounds) {
			r.Days[i].Up = r.Days[i].Up + day.Up
			r.Days[i].Down = r.Days[i].Down + day.Down
		}
	}
	r.Total = total.Figures(r.Objective)
	noDataLast := new(101.0)
	slices.SortStableFunc(r.Monitors, func(a, b report.Row) int {
		return cmp.Compare(*cmp.Or(a.UptimePercent, noDataLast), *cmp.Or(b.UptimePercent, noDataLast))
	})
	return nil
}

func setPercentiles(f *report.Figures, stats metrics.Stats) {
	if stats.HasTimings() {
		f.P50MS = new(text.Millis(stats.P50))
		f.P95MS = new(text.Millis(stats.P95))
		f.P99MS = new(text.Millis(stats.P99))
	}
}

func (s *Service) addMeasurements(ctx context.Context, who actor.Actor, r *Result, ids []uuid.UUID) error {
	s.Monitors.Recorder.Flush(ctx, 300*time.Millisecond)
	total, err := s.Metrics.Summary(ctx, who.WorkspaceID, ids, r.From, r.To)
	if err != nil {
		return err
	}
	each, err := s.Metrics.SummaryByMonitor(ctx, who.WorkspaceID, ids, r.From, r.To)
	if err != nil {
		return err
	}
	setPercentiles(&r.Total, total)
	for i := range r.Monitors {
		setPercentiles(&r.Monitors[i].Figures, each[r.Monitors[i].MonitorID])
	}

	sent, err := s.Metrics.DeliveriesByChannel(ctx, who.WorkspaceID, r.From, r.To)
	if err != nil {
		return err
	}
	channels, err := s.Store.WorkspaceChannels(ctx, who.WorkspaceID)
	for _, c := range sent {
		row := ChannelRow{
			ChannelID:      c.ChannelID,
			Name:           c.ChannelType,
			Alerts:         c.Alerts,
			Delivered:      c.Delivered,
			FailedAttempts: c.Failures,
			P95MS:          text.Millis(c.P95),
		}
		if i := slices.IndexFunc(channels, func(stored db.Channel) bool { return stored.ID == c.ChannelID }); i >= 0 {
			row.Name = channels[i].Name
		}
		r.Channels = append(r.Channels, row)
	}
	return err
}
