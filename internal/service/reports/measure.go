// Package reports computes uptime reports, stores saved ones, emails them and watches their error budgets.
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

// Service is every operation on reports.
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
	Subject string    `json:"subject"`
	From    time.Time `json:"from"`
	To      time.Time `json:"to"`
	SLO     float64   `json:"objective,omitempty"`
	// Total adds up the monitors' time, so two monitors that are down for a minute make two minutes.
	Total    report.Figures `json:"total"`
	Monitors []report.Row   `json:"monitors" doc:"The monitors, ordered by uptime with the worst first."`
	Channels []ChannelRow   `json:"channels" doc:"The deliveries of the whole workspace, by channel."`
	// Partial is true when ClickHouse was unavailable, so that percentiles and deliveries are missing.
	Partial bool `json:"partial,omitempty"`

	// Days are up to the last 90 of the range, summed over the monitors.
	Days []monitor.Day `json:"-"`
}

// ChannelRow summarizes the deliveries of one channel.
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
	result := Result{
		Subject:  subject,
		From:     from.UTC(),
		To:       to.UTC(),
		SLO:      terms.SLO,
		Monitors: []report.Row{},
		Channels: []ChannelRow{},
	}
	if err := s.addUptime(ctx, who, &result, covered, terms.Zone()); err != nil {
		return result, err
	}
	if err := s.addMeasurements(ctx, who, &result, idsOf(covered)); err != nil {
		result.Partial = true
		if !fault.Is(err, fault.CodeUnavailable) {
			slog.WarnContext(ctx, "failed to read the latencies of a report", "workspace_id", who.WorkspaceID, "error", err)
		}
	}
	return result, nil
}

func idsOf(covered []db.ReportMonitorsRow) []uuid.UUID {
	ids := make([]uuid.UUID, len(covered))
	for i, m := range covered {
		ids[i] = m.ID
	}
	return ids
}

func (s *Service) covered(
	ctx context.Context, who actor.Actor, scope report.Scope,
) (subject string, found []db.ReportMonitorsRow, err error) {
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
	if err != nil {
		return "", nil, fmt.Errorf("list the report's monitors: %w", err)
	}
	if len(found) > maxMonitors {
		return "", nil, fault.Invalid("tag", "must narrow the report to at most %d monitors", maxMonitors)
	}
	return subject, found, nil
}

func (s *Service) addUptime(
	ctx context.Context, who actor.Actor, result *Result, covered []db.ReportMonitorsRow, zone *time.Location,
) error {
	ids := idsOf(covered)
	histories, err := s.Monitors.Histories(ctx, who, ids, result.From, result.To)
	if err != nil {
		return err
	}
	rows, err := s.Store.IncidentTotals(ctx, db.IncidentTotalsParams{
		WorkspaceID: who.WorkspaceID,
		Ids:         ids,
		Since:       result.From,
		Until:       result.To,
	})
	if err != nil {
		return fmt.Errorf("read incident totals: %w", err)
	}
	incidents := map[uuid.UUID]report.Tally{}
	for _, row := range rows {
		incidents[row.MonitorID] = report.Tally{
			Incidents:          int(row.Incidents),
			Recoveries:         int(row.Recoveries),
			RecoverySeconds:    row.RecoverySeconds,
			Acknowledgements:   int(row.Answers),
			AcknowledgeSeconds: row.AnswerSeconds,
		}
	}
	lastInstant := result.To.Add(-time.Nanosecond).In(zone)
	bounds := slices.DeleteFunc(monitor.DayStarts(lastInstant, 90), func(t time.Time) bool { return t.Before(result.From) })
	result.Days = monitor.History{}.Days(bounds)
	var total report.Tally
	for _, m := range covered {
		tally := report.TallyOf(histories[m.ID].Uptime(result.From, result.To))
		tally.Add(incidents[m.ID])
		total.Add(tally)
		result.Monitors = append(result.Monitors, report.Row{MonitorID: m.ID, Name: m.Name, Figures: tally.Figures(result.SLO)})
		for i, day := range histories[m.ID].Days(bounds) {
			result.Days[i].Up += day.Up
			result.Days[i].Down += day.Down
		}
	}
	result.Total = total.Figures(result.SLO)
	noDataLast := new(101.0)
	slices.SortStableFunc(result.Monitors, func(a, b report.Row) int {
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

func (s *Service) addMeasurements(ctx context.Context, who actor.Actor, result *Result, ids []uuid.UUID) error {
	s.Monitors.Recorder.Flush(ctx, 300*time.Millisecond)
	total, err := s.Metrics.Summary(ctx, who.WorkspaceID, ids, result.From, result.To)
	if err != nil {
		return fmt.Errorf("read total latencies: %w", err)
	}
	byMonitor, err := s.Metrics.SummaryByMonitor(ctx, who.WorkspaceID, ids, result.From, result.To)
	if err != nil {
		return fmt.Errorf("read latencies by monitor: %w", err)
	}
	setPercentiles(&result.Total, total)
	for i := range result.Monitors {
		setPercentiles(&result.Monitors[i].Figures, byMonitor[result.Monitors[i].MonitorID])
	}

	sent, err := s.Metrics.DeliveriesByChannel(ctx, who.WorkspaceID, result.From, result.To)
	if err != nil {
		return fmt.Errorf("read deliveries by channel: %w", err)
	}
	channels, err := s.Store.WorkspaceChannels(ctx, who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("read channel names: %w", err)
	}
	for _, stats := range sent {
		row := ChannelRow{
			ChannelID:      stats.ChannelID,
			Name:           stats.ChannelType,
			Alerts:         stats.Alerts,
			Delivered:      stats.Delivered,
			FailedAttempts: stats.Failures,
			P95MS:          text.Millis(stats.P95),
		}
		if i := slices.IndexFunc(channels, func(stored db.Channel) bool { return stored.ID == stats.ChannelID }); i >= 0 {
			row.Name = channels[i].Name
		}
		result.Channels = append(result.Channels, row)
	}
	return nil
}
