package dashboard

import (
	"fmt"
	"slices"
	"time"

	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/heartbeats"
	"stillup/views/ui"
)

const (
	recentPings = 15
	// A difference below this may just be network latency.
	notableSkew = 5 * time.Second
)

// HeartbeatPage is what a heartbeat's page shows.
type HeartbeatPage struct {
	MonitorPage
	Timing heartbeats.Timing
	Log    []pings.LogEntry
	// SlugURL is empty without a slug.
	SlugURL  string
	Snippet  string
	WholeLog bool
}

func (p HeartbeatPage) pushes() bool { return p.Spec.Heartbeat.Mode != monitor.ModePull }

func (p HeartbeatPage) shownLog() []pings.LogEntry {
	if p.WholeLog {
		return p.Log
	}
	return p.Log[:min(len(p.Log), recentPings)]
}

func (p HeartbeatPage) outputURL(ping pings.LogEntry) string {
	return p.action(fmt.Sprint("pings/", ping.Number))
}

// zoneAdvice is empty unless the runs keep missing the schedule by whole hours.
func (p HeartbeatPage) zoneAdvice() string {
	hours := p.Timing.HoursOff(p.Log)
	if hours == 0 {
		return ""
	}
	direction := "later"
	if hours < 0 {
		hours = -hours
		direction = "earlier"
	}
	return fmt.Sprintf("The latest runs were all %s %s than scheduled. Check that the job’s machine uses the time zone %s.",
		ui.Count(hours, "hour"), direction, p.Spec.Heartbeat.Timezone)
}

func (p HeartbeatPage) limitNote() string {
	if p.Timing.Plan.Limit == 0 {
		return "No limit"
	}
	return "Limit " + text.Duration(p.Timing.Plan.Limit)
}

// durations has no points unless runs were timed.
func (p HeartbeatPage) durations() ui.Chart {
	chart := ui.Chart{Label: "How long the latest runs took", To: p.Now, Series: []string{"Duration"}}
	var longest time.Duration
	for _, ping := range p.Log {
		longest = max(longest, ping.Duration)
	}
	// The chart's grid lines fall on round numbers of this unit.
	unit := time.Millisecond
	for _, larger := range []time.Duration{time.Minute, time.Hour} {
		if longest > 3*larger {
			unit = larger
		}
	}
	chart.Format = func(value float64) string { return formatDuration(time.Duration(value * float64(unit))) }
	for _, ping := range slices.Backward(p.Log) {
		if ping.Ends() && ping.Duration > 0 {
			chart.Points = append(chart.Points, ui.Point{At: ping.At.Time(), Values: []float64{float64(ping.Duration) / float64(unit)}})
		}
	}
	if len(chart.Points) > 0 {
		first := chart.Points[0].At
		chart.From = first.Add(-max(p.Now.Sub(first)/50, time.Second))
		chart.Step = p.Now.Sub(chart.From)
	}
	return chart
}

func formatDuration(d time.Duration) string {
	if d >= time.Minute {
		return text.Duration(d)
	}
	return latency(d)
}

func durationOrNone(d time.Duration) string {
	if d == 0 {
		return ui.None
	}
	return formatDuration(d)
}

func pingLook(ping pings.LogEntry) ui.Look {
	switch {
	case ping.Ignored != "":
		return ui.Look{Label: "Ignored", Icon: "minus", Tone: ui.Neutral}
	case ping.Kind == heartbeat.Start:
		return ui.Look{Label: "Started", Icon: "play", Tone: ui.Info}
	case ping.Kind == heartbeat.Log:
		return ui.Look{Label: "Log", Icon: "message", Tone: ui.Neutral}
	case ping.Kind == heartbeat.Fail:
		return ui.Look{Label: "Failed", Icon: "x", Tone: ui.Bad}
	case ping.Problem != "":
		return ui.Look{Label: "Too slow", Icon: "clock", Tone: ui.Bad}
	}
	return ui.Look{Label: "Success", Icon: "check", Tone: ui.Good}
}

// pingFacts says where a ping came from, and what is odd about it.
func pingFacts(ping pings.LogEntry) (facts []string) {
	if ping.Ignored != "" {
		facts = append(facts, "Not counted: "+ping.Ignored)
	}
	if ping.ExitCode != nil {
		facts = append(facts, fmt.Sprint("Exit code ", *ping.ExitCode))
	}
	if ping.Method == heartbeat.MethodPull {
		facts = append(facts, "Pulled from its URL")
	} else {
		facts = append(facts, ping.Method+" from "+ping.Address)
	}
	skew, known := ping.Skew()
	switch {
	case known && skew >= notableSkew:
		facts = append(facts, "sender’s clock "+text.Duration(skew)+" ahead")
	case known && skew <= -notableSkew:
		facts = append(facts, "sender’s clock "+text.Duration(-skew)+" behind")
	}
	return facts
}
