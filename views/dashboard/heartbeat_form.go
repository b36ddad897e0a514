package dashboard

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"stillup/internal/domain/cron"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
	"stillup/internal/probe"
	"stillup/views/ui"
)

// SchedulePreviewPath answers with SchedulePreview.
const SchedulePreviewPath = "/monitors/schedule"

const previewRuns = 4

// MonitorTypes lists the kinds of check, and the heartbeat among them, in menu order.
func MonitorTypes() []probe.Type {
	return slices.Insert(probe.Types(), 1, probe.Type{
		Name:  monitor.TypeHeartbeat,
		Label: "Heartbeat",
		Doc:   "Waits for a cron job’s pings, and alerts when it is missing, fails or hangs.",
	})
}

// MonitorType is the named kind, or else the first.
func MonitorType(name string) probe.Type {
	types := MonitorTypes()
	return types[max(slices.IndexFunc(types, func(t probe.Type) bool { return t.Name == name }), 0)]
}

func (f MonitorForm) isHeartbeat() bool { return f.Type.Name == monitor.TypeHeartbeat }

// pick returns the named fields of a monitor or, after "heartbeat.", of its heartbeat.
func pick(names ...string) (picked []fields.Field) {
	for _, name := range names {
		if i := slices.IndexFunc(heartbeatFields, func(d fields.Field) bool { return d.Name == name }); i >= 0 {
			picked = append(picked, heartbeatFields[i])
		}
	}
	return picked
}

var heartbeatFields = describeHeartbeat()

// describeHeartbeat says the shared fields in a job's terms.
func describeHeartbeat() (all []fields.Field) {
	for _, d := range MonitorFields {
		switch d.Name {
		case "heartbeat":
			all = append(all, ui.Under(d.Name, ui.Chosen(d.Fields))...)
			continue
		case "name":
			d.Placeholder = "Nightly backup"
			d.Doc = "What alerts call it."
		case "interval_seconds":
			d.Label = "Or a period (seconds)"
			d.Doc = "Used while the schedule is empty."
		case "fail_threshold":
			d.Placeholder = "1"
			d.Doc = "Failed runs in a row that make it down. A missing run always does."
		}
		all = append(all, d)
	}
	all[slices.IndexFunc(all, func(d fields.Field) bool { return d.Name == "heartbeat.schedule" })].Doc = "Cron or systemd OnCalendar. You can paste a whole crontab line."
	return all
}

// forHeartbeat keeps the rare settings that apply to a job, and adds its own.
func (s sections) forHeartbeat() sections {
	s.rare = slices.DeleteFunc(s.rare, func(d fields.Field) bool {
		return slices.Contains([]string{
			"ip_family", "degraded_after_ms", "expect_unreachable", "retry_seconds", "fail_threshold", "recover_threshold", "locations", "quorum",
		}, d.Name)
	})
	return sections{rare: append(pick("fail_threshold"), s.rare...)}
}

func rareHeartbeatFields() []fields.Field {
	return slices.DeleteFunc(ui.Rare(heartbeatFields), func(d fields.Field) bool { return !strings.HasPrefix(d.Name, "heartbeat.") })
}

// reading is what Stillup makes of a schedule as it is typed.
type reading struct {
	words, mistake string
	runs           []string
}

func readSchedule(form ui.Form, now time.Time) (r reading) {
	expression := form.Get("heartbeat.schedule")
	if strings.TrimSpace(expression) == "" {
		seconds, err := strconv.Atoi(cmp.Or(strings.TrimSpace(form.Get("interval_seconds")), "60"))
		if err != nil || seconds < 1 || seconds > monitor.MaxIntervalSeconds {
			return reading{mistake: "The period must be a number of seconds, up to a year."}
		}
		return reading{words: "Every " + text.Duration(time.Duration(seconds)*time.Second) + ", counted from the last ping"}
	}
	s, err := cron.Parse(expression, form.Get("heartbeat.timezone"))
	if err != nil {
		return reading{mistake: "The schedule " + fault.As(err).Fields[0].Cause + "."}
	}
	r.words = s.Describe() + " (" + s.Timezone() + ")"
	for _, run := range s.Upcoming(now, previewRuns) {
		r.runs = append(r.runs, run.In(s.Location()).Format("Mon 2 Jan, 15:04:05"))
	}
	return r
}
