package dashboard

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/cron"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
	"stillup/views/ui"
)

// SchedulePreviewPath responds with SchedulePreview.
const SchedulePreviewPath = "/monitors/schedule"

const previewRuns = 4

// MonitorTypes lists the kinds of check, and the heartbeat among them, in menu order.
func MonitorTypes() []checkspec.Type {
	return slices.Insert(checkspec.Types(), 1, checkspec.Type{
		Name:  monitor.TypeHeartbeat,
		Label: "Heartbeat",
		Doc:   "Waits for a cron job’s pings, and alerts when it misses a run, fails or hangs.",
	})
}

// MonitorType is the named kind, or else the first.
func MonitorType(name string) checkspec.Type {
	types := MonitorTypes()
	return types[max(slices.IndexFunc(types, func(t checkspec.Type) bool { return t.Name == name }), 0)]
}

func (f MonitorForm) isHeartbeat() bool { return f.Type.Name == monitor.TypeHeartbeat }

// pick returns the named fields of a monitor or, after "heartbeat.", of its heartbeat.
func pick(names ...string) (picked []fields.Field) {
	for _, name := range names {
		if i := slices.IndexFunc(heartbeatFields, func(field fields.Field) bool { return field.Name == name }); i >= 0 {
			picked = append(picked, heartbeatFields[i])
		}
	}
	return picked
}

var heartbeatFields = describeHeartbeat()

// describeHeartbeat rewords the fields that all monitors share, so that they fit a scheduled job.
func describeHeartbeat() (all []fields.Field) {
	for _, field := range MonitorFields {
		switch field.Name {
		case "heartbeat":
			all = append(all, ui.Under(field.Name, ui.Chosen(field.Fields))...)
			continue
		case "name":
			field.Placeholder = "Nightly backup"
			field.Doc = "The name shown in alerts."
		case "interval_seconds":
			field.Label = "Or a period (seconds)"
			field.Doc = "The period is used when the schedule is empty."
		case "fail_threshold":
			field.Placeholder = "1"
			field.Doc = "How many runs in a row must fail before the monitor is down. One missed run is always enough."
		}
		all = append(all, field)
	}
	schedule := slices.IndexFunc(all, func(field fields.Field) bool { return field.Name == "heartbeat.schedule" })
	all[schedule].Doc = "Enter a cron or systemd OnCalendar expression. You can paste a whole crontab line."
	return all
}

// forHeartbeat keeps the rare settings that apply to a job, and adds its own.
func (s sections) forHeartbeat() sections {
	s.rare = slices.DeleteFunc(s.rare, func(field fields.Field) bool {
		return slices.Contains([]string{
			"ip_family", "degraded_after_ms", "expect_unreachable", "retry_seconds", "fail_threshold", "recover_threshold", "locations", "quorum",
		}, field.Name)
	})
	return sections{rare: append(pick("fail_threshold"), s.rare...)}
}

func rareHeartbeatFields() []fields.Field {
	return slices.DeleteFunc(ui.Rare(heartbeatFields), func(field fields.Field) bool { return !strings.HasPrefix(field.Name, "heartbeat.") })
}

// parsedSchedule describes a schedule while it is being typed, or says what is wrong with it.
type parsedSchedule struct {
	description, problem string
	runs                 []string
}

func readSchedule(form ui.Form, now time.Time) parsedSchedule {
	expression := form.Get("heartbeat.schedule")
	if strings.TrimSpace(expression) == "" {
		seconds, err := strconv.Atoi(cmp.Or(strings.TrimSpace(form.Get("interval_seconds")), "60"))
		valid := err == nil && seconds >= 1 && seconds <= monitor.MaxIntervalSeconds
		if !valid {
			return parsedSchedule{problem: "The period must be a number of seconds, up to a year."}
		}
		return parsedSchedule{description: "Every " + text.Duration(time.Duration(seconds)*time.Second) + ", counted from the last ping"}
	}
	schedule, err := cron.Parse(expression, form.Get("heartbeat.timezone"))
	if err != nil {
		return parsedSchedule{problem: "The schedule " + fault.As(err).Fields[0].Cause + "."}
	}
	parsed := parsedSchedule{description: schedule.Describe() + " (" + schedule.Timezone() + ")"}
	for _, run := range schedule.Upcoming(now, previewRuns) {
		parsed.runs = append(parsed.runs, run.In(schedule.Location()).Format("Mon 2 Jan, 15:04:05"))
	}
	return parsed
}
