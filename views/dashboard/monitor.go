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
	{"1h", "1 hour", time.Hour}, {"24h", "24 hours", day}, {"7d", "7 days", 7 * day},
	{"30d", "30 days", 30 * day}, {"90d", "90 days", 90 * day}, {"1y", "1 year", 365 * day},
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

// MonitorPage is all that is known of one monitor.
type MonitorPage struct {
	monitors.Monitor
	Now        time.Time // in the viewer's zone
	History    monitor.History
	Timings    *Timings // nil while ClickHouse is away
	Incidents  []incidents.Incident
	Deliveries []channels.Delivery
	NoChannels bool
	Unheard    bool // no channel gets its alerts
}

// Timings is the part of the page that comes from ClickHouse.
type Timings struct {
	Period     Period
	From       time.Time
	Step       time.Duration
	Points     []metrics.Point
	ByLocation map[string][]metrics.Point // only for a monitor with several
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
		return "Not observed"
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
			chart.Points = append(chart.Points, ui.Point{At: point.At, Values: []float64{text.Millis(point.P50), text.Millis(point.P95), text.Millis(point.P99)}})
		}
	}
	return chart
}

func percentiles(s metrics.Stats) []ui.Part {
	return []ui.Part{{Label: "p50", Value: text.Millis(s.P50)}, {Label: "p95", Value: text.Millis(s.P95)}, {Label: "p99", Value: text.Millis(s.P99)}}
}

// recording reports that the last check is still on its way to ClickHouse, and
// that no next one will refresh the page soon.
func (p MonitorPage) recording() bool {
	last := p.Status.Last
	recorded := p.Timings.Results
	if last == nil || p.Now.Sub(last.CheckedAt.Time()) > 15*time.Second || p.Spec.Interval() < 5*time.Second {
		return false
	}
	return len(recorded) == 0 || recorded[0].Run < last.Run
}
