// Package maintenance is what a maintenance window is and when it holds. It is pure.
package maintenance

import (
	"cmp"
	"fmt"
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

// Spec is everything that a person says about a window.
type Spec struct {
	Title           string      `json:"title" doc:"Status pages show it, unless the window is unannounced."`
	Description     string      `json:"description,omitempty" doc:"Markdown."`
	StartsAt        time.Time   `json:"starts_at,omitzero" required:"false" doc:"The start of the first occurrence; now unless set."`
	EndsAt          time.Time   `json:"ends_at,omitzero" required:"false" doc:"The end of the first occurrence, which sets the length of all."`
	DurationMinutes int         `json:"duration_minutes,omitempty" doc:"Another way to say ends_at."`
	Repeat          string      `json:"repeat,omitempty" enum:"daily,weekly,monthly" doc:"Repeat at the same time on the zone's clock."`
	Schedule        string      `json:"schedule,omitempty" doc:"Instead of repeat, a cron or OnCalendar expression for the starts, from starts_at on."`
	Until           time.Time   `json:"until,omitzero" required:"false" doc:"No occurrence starts after this."`
	Timezone        string      `json:"timezone,omitempty" doc:"UTC unless set."`
	Monitors        []uuid.UUID `json:"monitors,omitempty" format:"uuid"`
	Tags            []string    `json:"tags,omitempty" doc:"It also covers every monitor with one of these tags."`
	StatusPages     []uuid.UUID `json:"status_pages,omitempty" format:"uuid" doc:"Pages that announce it although they show none of its monitors."`
	Unannounced     bool        `json:"unannounced,omitempty" doc:"Keep its title and times from status pages and subscribers."`
}

// Span is one occurrence.
type Span struct {
	Start time.Time `json:"starts_at"`
	End   time.Time `json:"ends_at"`
}

// Holds reports whether the instant lies in the span.
func (s Span) Holds(at time.Time) bool { return !at.Before(s.Start) && at.Before(s.End) }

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
		bad.Add("starts_at", "must lie between the years 2000 and 2100")
	case length <= 0:
		bad.Add(name, "must put the end after the start")
	case length > longest:
		bad.Add(name, "must put the end at most %s after the start", text.Duration(longest))
	case !s.Until.IsZero() && (s.Until.Before(s.StartsAt) || s.Until.Year() > 2200):
		bad.Add("until", "must lie between the start and the year 2200")
	}
}

func (s *Spec) normalizeRepeat(bad *fault.Fields) {
	switch {
	case s.Repeat != "" && s.Schedule != "":
		bad.Add("schedule", "cannot go together with repeat")
	case !slices.Contains([]string{"", "daily", "weekly", "monthly"}, s.Repeat):
		bad.Add("repeat", "must be daily, weekly or monthly")
	case s.Schedule != "":
		starts, err := s.starts()
		if err != nil {
			cause := err.Error()
			if refusal := fault.As(err); refusal != nil && len(refusal.Fields) > 0 {
				cause = refusal.Fields[0].Cause
			}
			bad.Add("schedule", "%s", cause)
		} else if runs := starts.Upcoming(s.StartsAt, maxOverlapping); len(runs) == maxOverlapping && runs[len(runs)-1].Sub(runs[0]) < max(s.length(), time.Hour) {
			bad.Add("schedule", "must not start again and again while the window lasts")
		}
	}
}

func (s *Spec) starts() (*cron.Schedule, error) {
	at := s.StartsAt.In(s.Zone())
	expression := s.Schedule
	switch s.Repeat {
	case "daily":
		expression = fmt.Sprintf("%d %d * * *", at.Minute(), at.Hour())
	case "weekly":
		expression = fmt.Sprintf("%d %d * * %d", at.Minute(), at.Hour(), at.Weekday())
	case "monthly":
		expression = fmt.Sprintf("%d %d %d * *", at.Minute(), at.Hour(), at.Day())
	}
	return cron.Parse(expression, s.Timezone)
}

// Describe says in words when the window recurs.
func (s *Spec) Describe() string {
	if starts, err := s.starts(); s.Recurring() && err == nil {
		return starts.Describe()
	}
	return "Once"
}

// length is measured on the clock, as the person wrote it.
func (s *Spec) length() time.Duration {
	elapsed := s.EndsAt.Sub(s.StartsAt)
	if onClock := elapsed + offset(s.EndsAt, s.Zone()) - offset(s.StartsAt, s.Zone()); onClock > 0 {
		return onClock
	}
	return elapsed
}

// Next is the occurrence that holds at the instant, or else the first after it.
func (s *Spec) Next(at time.Time) (Span, bool) {
	if !s.Recurring() {
		return Span{s.StartsAt, s.EndsAt}, s.EndsAt.After(at)
	}
	starts, err := s.starts()
	if err != nil {
		return Span{}, false
	}
	length := s.length()
	start := s.StartsAt.Add(-time.Second)
	if earliest := at.Add(-length - maxClockChange); earliest.After(start) {
		start = earliest
	}
	for {
		var found bool
		start, found = starts.Next(start)
		if !found || !s.Until.IsZero() && start.After(s.Until) {
			return Span{}, false
		}
		if end := endOnClock(start, length, starts.Location()); end.After(at) {
			return Span{start, end}, true
		}
	}
}

// endOnClock keeps "23:00 to 03:00" true on the night that the clocks change.
func endOnClock(start time.Time, length time.Duration, zone *time.Location) time.Time {
	elapsed := start.Add(length)
	onClock := elapsed.Add(offset(start, zone) - offset(elapsed, zone))
	if onClock.After(start) && offset(onClock, zone) == offset(elapsed, zone) {
		return onClock
	}
	return elapsed // the clocks skipped the end
}

func offset(at time.Time, zone *time.Location) time.Duration {
	_, seconds := at.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}

// EndAt cuts short the occurrence that holds at the instant.
func (s *Spec) EndAt(at time.Time) error {
	span, found := s.Next(at.Add(time.Millisecond))
	if !found || span.Start.After(at.Add(time.Millisecond)) {
		return fault.Conflict("this maintenance is not under way")
	}
	if next, more := s.after(span); more {
		s.StartsAt = next.Start
		s.EndsAt = next.End
		return nil
	}
	s.Repeat = ""
	s.Schedule = ""
	s.Until = time.Time{}
	s.StartsAt = span.Start
	s.EndsAt = at
	if latest := at.Add(-time.Millisecond); s.StartsAt.After(latest) {
		s.StartsAt = latest
	}
	return nil
}

// after passes over a start that a clock change has moved, which would move all later ones.
func (s *Spec) after(span Span) (Span, bool) {
	next, found := s.Next(span.End)
	if clock := "15:04"; found && s.Repeat != "" && next.Start.In(s.Zone()).Format(clock) != s.StartsAt.In(s.Zone()).Format(clock) {
		return s.Next(next.End)
	}
	return next, found
}
