package report

import (
	"math"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
)

// Tally is what adds up over monitors. Times are floats, since years of thousands of monitors overflow a Duration.
type Tally struct {
	UpSeconds, DownSeconds                  float64
	Incidents, Recoveries, Acknowledgements int
	RecoverySeconds, AcknowledgeSeconds     float64
}

// TallyOf starts a tally from a monitor's uptime.
func TallyOf(u monitor.Uptime) Tally {
	return Tally{UpSeconds: u.Up.Seconds(), DownSeconds: u.Down.Seconds()}
}

// Add includes another monitor.
func (t *Tally) Add(other Tally) {
	t.UpSeconds += other.UpSeconds
	t.DownSeconds += other.DownSeconds
	t.Incidents += other.Incidents
	t.Recoveries += other.Recoveries
	t.Acknowledgements += other.Acknowledgements
	t.RecoverySeconds += other.RecoverySeconds
	t.AcknowledgeSeconds += other.AcknowledgeSeconds
}

// Figures are what a report says about one monitor, or about all of them. Null is "no data".
type Figures struct {
	UptimePercent            *float64 `json:"uptime_percent" doc:"Weighted by time and rounded down to three decimals."`
	DownSeconds              float64  `json:"down_seconds"`
	Incidents                int      `json:"incidents"`
	MeanSecondsToRecover     *float64 `json:"mean_seconds_to_recover"`
	MeanSecondsToAcknowledge *float64 `json:"mean_seconds_to_acknowledge"`
	P50MS                    *float64 `json:"p50_ms"`
	P95MS                    *float64 `json:"p95_ms"`
	P99MS                    *float64 `json:"p99_ms"`
	Budget                   *Budget  `json:"error_budget,omitempty"`
}

// Budget is the downtime that an SLO allows in the time that was observed.
type Budget struct {
	AllowedSeconds   float64 `json:"allowed_seconds"`
	RemainingSeconds float64 `json:"remaining_seconds" doc:"It is negative once the SLO is missed."`
	RemainingPercent float64 `json:"remaining_percent"`
}

// Row is one monitor's line.
type Row struct {
	MonitorID uuid.UUID `json:"monitor_id"`
	Name      string    `json:"name"`
	Figures
}

// Figures computes the figures from the tally. The SLO may be zero.
func (t Tally) Figures(slo float64) Figures {
	figures := Figures{
		DownSeconds:              t.DownSeconds,
		Incidents:                t.Incidents,
		MeanSecondsToRecover:     mean(t.RecoverySeconds, t.Recoveries),
		MeanSecondsToAcknowledge: mean(t.AcknowledgeSeconds, t.Acknowledgements),
	}
	observed := t.UpSeconds + t.DownSeconds
	if observed == 0 {
		return figures
	}
	// Only the ratio matters, so milliseconds can stand in for nanoseconds.
	uptime := monitor.Uptime{Up: time.Duration(t.UpSeconds * 1000), Down: time.Duration(math.Ceil(t.DownSeconds * 1000))}
	figures.UptimePercent = new(uptime.Percent(3))
	if slo > 0 {
		allowed := observed * (100 - slo) / 100
		figures.Budget = &Budget{
			AllowedSeconds:   allowed,
			RemainingSeconds: allowed - t.DownSeconds,
			RemainingPercent: 100 * (1 - t.DownSeconds/allowed),
		}
	}
	return figures
}

func mean(sum float64, count int) *float64 {
	if count == 0 {
		return nil
	}
	return new(sum / float64(count))
}

// burnRules are the usual pair: 2% of a 30-day budget in an hour, or 5% in six.
// The short window ends the alert soon after the outage does.
var burnRules = []struct {
	long, short time.Duration
	rate        float64
}{
	{long: time.Hour, short: 5 * time.Minute, rate: 14.4},
	{long: 6 * time.Hour, short: 30 * time.Minute, rate: 6},
}

// BurnLookback is how much history Burn needs.
const BurnLookback = 6 * time.Hour

// Burn returns the error budget's burn rate and the window over which it was
// measured, or zero while the rate is below every alert threshold.
func Burn(histories []monitor.History, slo float64, now time.Time) (rate float64, window time.Duration) {
	over := func(window time.Duration) float64 {
		var down float64
		for _, h := range histories {
			down += h.Uptime(now.Add(-window), now).Down.Seconds()
		}
		return down / (window.Seconds() * float64(len(histories))) / ((100 - slo) / 100)
	}
	for _, rule := range burnRules {
		if rate := over(rule.long); rate >= rule.rate && over(rule.short) >= rule.rate {
			return rate, rule.long
		}
	}
	return 0, 0
}
