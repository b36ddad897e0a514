package dashboard

import (
	"slices"
	"time"

	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	"stillup/internal/service/monitors"
	"stillup/views/ui"
)

const day = 24 * time.Hour

// Period is a stretch of time that ends now.
type Period struct {
	Name, Label string
	Length      time.Duration
}

// Periods are those of the uptime figures and the chart.
var Periods = []Period{
	{Name: "1h", Label: "1 hour", Length: time.Hour},
	{Name: "24h", Label: "24 hours", Length: day},
	{Name: "7d", Label: "7 days", Length: 7 * day},
	{Name: "30d", Label: "30 days", Length: 30 * day},
	{Name: "90d", Label: "90 days", Length: 90 * day},
	{Name: "1y", Label: "1 year", Length: 365 * day},
}

// PeriodFor is the named period, or else one that suits a monitor of this age.
func PeriodFor(name string, age time.Duration) Period {
	if i := slices.IndexFunc(Periods, func(p Period) bool { return p.Name == name }); i >= 0 {
		return Periods[i]
	}
	if age < 3*time.Hour {
		return Periods[0]
	}
	return Periods[1]
}

// MonitorPage is what a monitor's page shows.
type MonitorPage struct {
	monitors.Monitor
	Now        time.Time // in the viewer's zone
	History    monitor.History
	Timings    *Timings // nil while ClickHouse is unavailable
	Incidents  []incidents.Incident
	Deliveries []channels.Delivery
	NoChannels bool
	Unheard    bool // no channel receives its alerts
}

// Timings is the part of the page that comes from ClickHouse.
type Timings struct {
	Period     Period
	From       time.Time
	Step       time.Duration
	Points     []metrics.Point
	ByLocation map[string][]metrics.Point // only for a monitor with several locations
	Summary    metrics.Stats
	Results    []monitor.Result
}

func (p MonitorPage) action(name string) string { return MonitorURL(p.ID) + "/" + name }

func (p MonitorPage) uptime(period Period) monitor.Uptime {
	return p.History.Uptime(p.Now.Add(-period.Length), p.Now)
}

func downtime(u monitor.Uptime) string {
	switch {
	case u.Down > 0:
		return "Down for " + text.Duration(u.Down)
	case u.Observed():
		return "No downtime"
	default:
		return "No data"
	}
}

func (p MonitorPage) periodLinks() []ui.Link {
	var links []ui.Link
	for _, period := range Periods {
		links = append(links, ui.Link{
			Label:   period.Name,
			URL:     MonitorURL(p.ID) + "?range=" + period.Name + "#response-time",
			Current: period == p.Timings.Period,
		})
	}
	return links
}

func (p MonitorPage) chart() ui.Chart {
	t := p.Timings
	chart := ui.Chart{
		Label:  "Response time over " + t.Period.Label,
		From:   t.From,
		To:     p.Now,
		Step:   max(t.Step, p.Spec.Interval()),
		Series: []string{"p50", "p95", "p99"},
		Format: ui.Millis,
	}
	for _, point := range t.Points {
		if point.HasTimings() {
			values := []float64{text.Millis(point.P50), text.Millis(point.P95), text.Millis(point.P99)}
			chart.Points = append(chart.Points, ui.Point{At: point.At, Values: values})
		}
	}
	return chart
}

func percentiles(s metrics.Stats) []ui.Part {
	return []ui.Part{
		{Label: "p50", Value: text.Millis(s.P50)},
		{Label: "p95", Value: text.Millis(s.P95)},
		{Label: "p99", Value: text.Millis(s.P99)},
	}
}

// recording reports whether the last result has yet to reach ClickHouse, and
// the next check is too far off to refresh the page soon.
func (p MonitorPage) recording() bool {
	last := p.Status.Last
	recorded := p.Timings.Results
	if last == nil || p.Now.Sub(last.CheckedAt.Time()) > 15*time.Second || p.Spec.Interval() < 5*time.Second {
		return false
	}
	return len(recorded) == 0 || recorded[0].Run < last.Run
}
