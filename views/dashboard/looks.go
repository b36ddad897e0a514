package dashboard

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
	"stillup/views/ui"
)

// MonitorURL is the address of a monitor's page.
func MonitorURL(id uuid.UUID) string { return "/monitors/" + id.String() }

// IncidentURL is the address of an incident's page.
func IncidentURL(id uuid.UUID) string { return "/incidents/" + id.String() }

// ChannelURL is the address of a channel's page.
func ChannelURL(id uuid.UUID) string { return "/channels/" + id.String() }

func look(state monitor.State) ui.Look { return ui.StateLook(string(state)) }

var verdictLooks = map[monitor.Verdict]ui.Look{
	monitor.Good:      {Label: "Passed", Icon: "check", Tone: ui.Good},
	monitor.Slow:      {Label: "Degraded", Icon: "alert", Tone: ui.Warn},
	monitor.Failed:    {Label: "Failed", Icon: "x", Tone: ui.Bad},
	monitor.Abstained: {Label: "Inconclusive", Icon: "minus", Tone: ui.Neutral},
}

// typeIcons is optional: a type that is not listed gets a general icon.
var typeIcons = map[string]string{
	"http": "globe", "flow": "flow", "tcp": "server", "udp": "server", "icmp": "activity", "tls": "lock", "dns": "book",
	"domain": "calendar", "grpc": "code", "websocket": "zap", "smtp": "mail", "ssh": "terminal", "heartbeat": "heart",
	"postgres": "database", "mysql": "database", "redis": "database",
	"email": "mail", "mail": "mail", "webhook": "code", "sms": "phone", "voice": "phone",
	"ntfy": "bell", "gotify": "bell", "pushover": "bell", "pagerduty": "alert", "apprise": "send",
}

func monitorIcon(kind string) string { return cmp.Or(typeIcons[kind], "activity") }

func channelIcon(kind string) string { return cmp.Or(typeIcons[kind], "message") }

func latency(d time.Duration) string { return ui.Millis(text.Millis(d)) }

func lastLatency(status *monitor.Status) string {
	if status.Last == nil || !status.Last.OK() || status.Paused || status.Last.Duration == 0 {
		return ui.None
	}
	return formatDuration(status.Last.Duration)
}

func phases(dns, connect, tls, firstByte, transfer time.Duration) []ui.Part {
	return []ui.Part{
		{Label: "DNS", Value: text.Millis(dns)},
		{Label: "Connect", Value: text.Millis(connect)},
		{Label: "TLS", Value: text.Millis(tls)},
		{Label: "First byte", Value: text.Millis(firstByte)},
		{Label: "Transfer", Value: text.Millis(transfer)},
	}
}

// checkBars fills the strip from the right, and returns a label that describes it.
func checkBars(recent []monitor.Verdict) (label string, bars []ui.Bar) {
	for range monitor.RecentRuns - len(recent) {
		bars = append(bars, ui.Bar{Tone: ui.Neutral})
	}
	failed := 0
	for _, verdict := range recent {
		bars = append(bars, ui.Bar{Tone: cmp.Or(verdictLooks[verdict].Tone, ui.Neutral)})
		if verdict == monitor.Failed {
			failed++
		}
	}
	return fmt.Sprintf("%d of the last %s failed", failed, ui.Count(len(recent), "check")), bars
}

func dayBars(days []monitor.Day) (label string, bars []ui.Bar) {
	outages := 0
	for _, day := range days {
		bar := ui.Bar{Tone: ui.Neutral, Title: day.Start.Format("Jan 2") + ": " + day.String()}
		switch {
		case day.Down > 0:
			bar.Tone = ui.Bad
			bar.Title += ", down for " + text.Duration(day.Down)
			outages++
		case day.Degraded > 0:
			bar.Tone = ui.Warn
			bar.Title += ", degraded for " + text.Duration(day.Degraded)
		case day.Observed():
			bar.Tone = ui.Good
		case day.Maintenance > 0:
			bar.Tone = ui.Info
			bar.Title += ", maintenance"
		}
		bars = append(bars, bar)
	}
	return fmt.Sprintf("%d of the last %d days had an outage", outages, len(days)), bars
}
