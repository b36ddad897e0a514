// Package maintenance defines maintenance windows and when they are active. It uses no clock, database or network.
package maintenance

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/cron"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// Limits of a window.
const (
	MaxMonitors  = 10_000
	MaxPages     = 100
	MaxLength    = 366 * 24 * time.Hour
	MaxRecurring = 7 * 24 * time.Hour
	// Clocks change by at most this much.
	maxClockChange = 2 * time.Hour
	maxOverlapping = 48
)

// Spec is a window's settings.
type Spec struct {
	Title           string      `json:"title" doc:"The title, which status pages show unless the window is unannounced."`
	Description     string      `json:"description,omitempty" doc:"A description in Markdown."`
	StartsAt        time.Time   `json:"starts_at,omitzero" required:"false" doc:"The start of the first occurrence. The default is now."`
	EndsAt          time.Time   `json:"ends_at,omitzero" required:"false" doc:"The end of the first occurrence, which sets the length of every occurrence."`
	DurationMinutes int         `json:"duration_minutes,omitempty" doc:"The length of the window, as an alternative to ends_at."`
	Repeat          string      `json:"repeat,omitempty" enum:"daily,weekly,monthly" doc:"The window repeats at the same local time in its time zone."`
	Schedule        string      `json:"schedule,omitempty" doc:"A cron or OnCalendar expression for the start times from starts_at on, as an alternative to repeat."`
	Until           time.Time   `json:"until,omitzero" required:"false" doc:"No occurrence starts after this."`
	Timezone        string      `json:"timezone,omitempty" doc:"The window's time zone. The default is UTC."`
	Monitors        []uuid.UUID `json:"monitors,omitempty" format:"uuid"`
	Tags            []string    `json:"tags,omitempty" doc:"It also covers every monitor with one of these tags."`
	StatusPages     []uuid.UUID `json:"status_pages,omitempty" format:"uuid" doc:"Status pages that announce the window although they show none of its monitors."`
	Unannounced     bool        `json:"unannounced,omitempty" doc:"Hide the window's title and times from status pages and subscribers."`
}

// Recurring reports whether the window comes more than once.
func (s *Spec) Recurring() bool { return s.Repeat != "" || s.Schedule != "" }

// Zone is the zone of the window's clock.
func (s *Spec) Zone() *time.Location {
	zone, _ := cron.Zone(s.Timezone)
	return cmp.Or(zone, time.UTC)
}

// Normalize cleans the spec, fills in defaults and names every bad field.
func (s *Spec) Normalize(now time.Time) error {
	var bad fault.Fields
	statuspage.RequiredLine(&bad, "title", &s.Title, statuspage.MaxTitle)
	statuspage.Prose(&bad, "description", &s.Description, statuspage.MaxBody)
	s.Repeat = strings.ToLower(text.Line(s.Repeat))
	s.Schedule = text.Line(s.Schedule)
	s.normalizeTimes(&bad, now)
	if zone, err := cron.Zone(s.Timezone); err != nil {
		bad.Merge("timezone", err)
	} else {
		s.Timezone = zone.String()
		s.normalizeRepeat(&bad)
	}
	var err error
	s.Tags, err = monitor.NormalizeTags(s.Tags)
	bad.Merge("tags", err)
	slices.SortFunc(s.Monitors, monitor.CompareIDs)
	s.Monitors = slices.Compact(s.Monitors)
	switch {
	case len(s.Monitors) > MaxMonitors:
		bad.Add("monitors", "must be at most %d", MaxMonitors)
	case len(s.StatusPages) > MaxPages:
		bad.Add("status_pages", "must be at most %d", MaxPages)
	case len(s.Monitors)+len(s.Tags)+len(s.StatusPages) == 0:
		bad.Add("monitors", "must list at least one, unless a tag or a status page is given")
	}
	return bad.Err()
}

func (s *Spec) normalizeTimes(bad *fault.Fields, now time.Time) {
	grain := time.Millisecond
	longest := MaxLength
	if s.Recurring() {
		grain = time.Minute
		longest = MaxRecurring
	}
	if s.StartsAt.IsZero() {
		s.StartsAt = now
	}
	name := "ends_at"
	if s.DurationMinutes != 0 {
		name = "duration_minutes"
		s.EndsAt = s.StartsAt.Add(time.Duration(min(max(s.DurationMinutes, 0), 1<<24)) * time.Minute)
	}
	s.StartsAt = s.StartsAt.UTC().Truncate(grain)
	s.EndsAt = s.EndsAt.UTC().Truncate(grain)
	s.Until = s.Until.UTC()
	s.DurationMinutes = 0
	length := s.EndsAt.Sub(s.StartsAt)
	switch {
	case s.StartsAt.Year() < 2000 || s.StartsAt.Year() > 2100:
		bad.Add("starts_at", "must be between the years 2000 and 2100")
	case length <= 0:
		bad.Add(name, "must put the end after the start")
	case length > longest:
		bad.Add(name, "must put the end at most %s after the start", text.Duration(longest))
	case !s.Until.IsZero() && (s.Until.Before(s.StartsAt) || s.Until.Year() > 2200):
		bad.Add("until", "must be between the start and the year 2200")
	}
}

func (s *Spec) normalizeRepeat(bad *fault.Fields) {
	switch {
	case s.Repeat != "" && s.Schedule != "":
		bad.Add("schedule", "cannot be set together with repeat")
	case !slices.Contains([]string{"", "daily", "weekly", "monthly"}, s.Repeat):
		bad.Add("repeat", "must be daily, weekly or monthly")
	case s.Schedule != "":
		s.validateSchedule(bad)
	}
}

func (s *Spec) validateSchedule(bad *fault.Fields) {
	starts, err := s.starts()
	if err != nil {
		cause := err.Error()
		if refusal := fault.As(err); refusal != nil && len(refusal.Fields) > 0 {
			cause = refusal.Fields[0].Cause
		}
		bad.Add("schedule", "%s", cause)
		return
	}
	runs := starts.Upcoming(s.StartsAt, maxOverlapping)
	tooFrequent := len(runs) == maxOverlapping && runs[len(runs)-1].Sub(runs[0]) < max(s.length(), time.Hour)
	if tooFrequent {
		bad.Add("schedule", "must not start again and again while the window lasts")
	}
}
