// Package report is the arithmetic of uptime reports and error budgets.
package report

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const (
	maxName       = 100
	maxRecipients = 20
	// DefaultDays is the range of a report that names none.
	DefaultDays = 30
	// MaxDays bounds any range.
	MaxDays = 3660
	// Emails are sent at this local hour, when the period has long been complete.
	emailHour = 7
)

// Scope selects the monitors of a report. At most one field may be set; with none, it selects all monitors.
type Scope struct {
	MonitorID    uuid.UUID `json:"monitor_id,omitzero" required:"false" format:"uuid"`
	Tag          string    `json:"tag,omitempty"`
	StatusPageID uuid.UUID `json:"status_page_id,omitzero" required:"false" format:"uuid"`
}

// Terms are what a report is about, whatever its range.
type Terms struct {
	Scope
	SLO      float64 `json:"objective,omitempty" doc:"The SLO, as an uptime percentage such as 99.9."`
	Timezone string  `json:"timezone,omitempty" doc:"The time zone in which the report's days begin. The default is UTC."`
}

// Spec is a saved report.
type Spec struct {
	Name string `json:"name"`
	Terms
	Days          int      `json:"days,omitempty" doc:"How many days the report covers. The default is 30."`
	Alert         bool     `json:"alert,omitempty" doc:"Alert when the error budget burns too fast."`
	EmailSchedule string   `json:"mail,omitempty" enum:"weekly,monthly" doc:"Email a report of the past week every Monday, or of the past month on the first of every month."`
	Recipients    []string `json:"recipients,omitempty"`
}

// Normalize cleans the terms and names every bad field.
func (t *Terms) Normalize() error {
	var bad fault.Fields
	t.Tag = strings.ToLower(text.Cut(text.Line(t.Tag), maxName))
	t.Timezone = cmp.Or(text.Line(t.Timezone), "UTC")
	hasMonitor := t.MonitorID != uuid.Nil
	hasTag := t.Tag != ""
	hasPage := t.StatusPageID != uuid.Nil
	if (hasMonitor && (hasTag || hasPage)) || (hasTag && hasPage) {
		bad.Add("monitor_id", "must not be given together with a tag or a status page")
	}
	inRange := t.SLO >= 0 && t.SLO < 100 // NaN is not in range.
	if !inRange {
		bad.Add("objective", "must be a percentage below 100, such as 99.9")
	}
	_, err := time.LoadLocation(t.Timezone)
	knownZone := err == nil && t.Timezone != "Local"
	if !knownZone {
		bad.Add("timezone", "must be a time zone such as Europe/Berlin")
	}
	return bad.Err()
}

// Zone is the time zone of normalized terms.
func (t Terms) Zone() *time.Location {
	zone, _ := time.LoadLocation(t.Timezone)
	return cmp.Or(zone, time.UTC)
}

// Normalize cleans the spec and names every bad field.
func (s *Spec) Normalize() error {
	var bad fault.Fields
	bad.Merge("", s.Terms.Normalize())
	s.Name = text.Line(s.Name)
	if s.Name == "" || utf8.RuneCountInString(s.Name) > maxName {
		bad.Add("name", "must be 1 to %d characters", maxName)
	}
	s.Days = cmp.Or(s.Days, DefaultDays)
	if s.Days < 1 || s.Days > MaxDays {
		bad.Add("days", "must be from 1 to %d", MaxDays)
	}
	if s.Alert && s.SLO == 0 {
		bad.Add("objective", "is required for alerts")
	}
	if s.EmailSchedule != "" && s.EmailSchedule != "weekly" && s.EmailSchedule != "monthly" {
		bad.Add("mail", "must be weekly or monthly")
	}
	if len(s.Recipients) > maxRecipients || (s.EmailSchedule != "" && len(s.Recipients) == 0) {
		bad.Add("recipients", "must list 1 to %d addresses", maxRecipients)
		return bad.Err()
	}
	for i, typed := range s.Recipients {
		var err error
		s.Recipients[i], err = emailaddr.Parse("recipients", typed)
		bad.Merge("", err)
	}
	slices.Sort(s.Recipients)
	s.Recipients = slices.Compact(s.Recipients)
	return bad.Err()
}

// Period is the whole week or month, in the spec's zone, that lies so many periods from the one that holds t.
func (s Spec) Period(t time.Time, offset int) (from, to time.Time) {
	t = t.In(s.Zone())
	start := func(n int) time.Time {
		if s.EmailSchedule == "monthly" {
			return time.Date(t.Year(), t.Month()+time.Month(n), 1, 0, 0, 0, 0, t.Location())
		}
		return time.Date(t.Year(), t.Month(), t.Day()-(int(t.Weekday())+6)%7+7*n, 0, 0, 0, 0, t.Location())
	}
	return start(offset), start(offset + 1)
}

// NextEmail is when the next email is due, or zero for a report that is not emailed.
func (s Spec) NextEmail(after time.Time) time.Time {
	if s.EmailSchedule == "" {
		return time.Time{}
	}
	for offset := 0; ; offset++ {
		start, _ := s.Period(after, offset)
		if due := start.Add(emailHour * time.Hour); due.After(after) {
			return due
		}
	}
}
