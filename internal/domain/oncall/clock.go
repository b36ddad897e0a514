// Package oncall says who is on call when. Its times of day are wall-clock times,
// so a handover at 09:00 stays at 09:00 when clocks change.
package oncall

import (
	"errors"
	"slices"
	"strings"
	"time"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const (
	clockLayout = "15:04"
	oneDay      = 24 * time.Hour
)

// Instant is when the zone's clocks first show wall, a time whose own zone is
// ignored. For a time that the clocks skip, it is the moment of the jump.
func Instant(wall time.Time, zone *time.Location) time.Time {
	wall = wallOf(wall)
	at := time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), 0, zone)
	start, end := at.ZoneBounds()
	shown := wallOf(at)
	switch {
	case shown.Before(wall):
		return end
	case shown.After(wall):
		return start
	}
	_, offset := at.Zone()
	_, before := start.Add(-time.Second).In(zone).Zone()
	first := at.Add(time.Duration(offset-before) * time.Second)
	if !start.IsZero() && first.Before(start) {
		return first
	}
	return at
}

// wallOf is what a clock shows at t, written as UTC, where every day has 24 hours.
func wallOf(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, time.UTC)
}

func dateOf(t time.Time, zone *time.Location) time.Time { return wallOf(t.In(zone)).Truncate(oneDay) }

func sinceMidnight(clock string) time.Duration {
	t, _ := time.Parse(clockLayout, clock) // It was validated when it was saved.
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute
}

func normalizeClock(clock *string, fallback string) error {
	typed := strings.ToUpper(strings.ReplaceAll(text.Line(*clock), " ", ""))
	switch typed {
	case "":
		typed = fallback
	case "24:00":
		typed = "00:00"
	}
	for _, layout := range []string{clockLayout, "15.04", "3:04PM", "3PM", "15"} {
		if t, err := time.Parse(layout, typed); err == nil {
			*clock = t.Format(clockLayout)
			return nil
		}
	}
	return errors.New("must be a time of day such as 09:00")
}

var weekdays = []string{"mon", "tue", "wed", "thu", "fri", "sat", "sun"}

// Hours is a part of each week. The zero value is all of it.
type Hours struct {
	From string   `json:"from,omitempty" label:"From" placeholder:"09:00" doc:"The start time. The default is midnight."`
	To   string   `json:"to,omitempty" label:"To" placeholder:"17:00" doc:"The end time. The default is midnight. A time before the start is on the next day."`
	Days []string `json:"days,omitempty" label:"Days" enum:"mon,tue,wed,thu,fri,sat,sun" doc:"The days on which the hours begin. The default is every day."`
}

// IsZero reports whether the hours leave nothing out.
func (h Hours) IsZero() bool { return h.From == "" && h.To == "" && len(h.Days) == 0 }

// Normalize takes times and days as people type them.
func (h *Hours) Normalize() error {
	if h.IsZero() {
		return nil
	}
	var bad fault.Fields
	bad.Merge("from", normalizeClock(&h.From, "00:00"))
	bad.Merge("to", normalizeClock(&h.To, "00:00"))
	chosen := map[string]bool{}
	for _, day := range h.Days {
		day = strings.ToLower(text.Line(day))
		if !slices.Contains(weekdays, day) {
			bad.Add("days", "must be among %s", strings.Join(weekdays, ", "))
			break
		}
		chosen[day] = true
	}
	h.Days = slices.DeleteFunc(slices.Clone(weekdays), func(day string) bool { return !chosen[day] })
	return bad.Err()
}

func (h Hours) String() string {
	parts := []string{strings.Join(h.Days, ", ")}
	if h.From != h.To || h.From != "00:00" {
		parts = append(parts, h.From+" to "+h.To)
	}
	return strings.TrimSpace(strings.Join(parts, " "))
}

// window is the hours that begin on a date, if any do.
func (h Hours) window(date time.Time, zone *time.Location) (from, to time.Time) {
	if len(h.Days) > 0 && !slices.Contains(h.Days, weekdays[(date.Weekday()+6)%7]) {
		return from, to
	}
	start := sinceMidnight(h.From)
	end := sinceMidnight(h.To)
	if end <= start {
		end += oneDay
	}
	return Instant(date.Add(start), zone), Instant(date.Add(end), zone)
}

// Contains reports whether t is within the hours.
func (h Hours) Contains(t time.Time, zone *time.Location) bool {
	for days := -1; days <= 1; days++ {
		from, to := h.window(dateOf(t, zone).AddDate(0, 0, days), zone)
		if !t.Before(from) && t.Before(to) {
			return true
		}
	}
	return false
}
