package maintenance

import (
	"fmt"
	"time"

	"stillup/internal/domain/cron"
	"stillup/internal/lib/fault"
)

// Span is one occurrence.
type Span struct {
	Start time.Time `json:"starts_at"`
	End   time.Time `json:"ends_at"`
}

// Holds reports whether the instant lies in the span.
func (s Span) Holds(at time.Time) bool { return !at.Before(s.Start) && at.Before(s.End) }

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
	if !s.Recurring() {
		return "Once"
	}
	starts, err := s.starts()
	if err != nil {
		return "Once"
	}
	return starts.Describe()
}

// length is measured on the clock, as the person wrote it.
func (s *Spec) length() time.Duration {
	elapsed := s.EndsAt.Sub(s.StartsAt)
	if onClock := elapsed + offset(s.EndsAt, s.Zone()) - offset(s.StartsAt, s.Zone()); onClock > 0 {
		return onClock
	}
	return elapsed
}

// Next is the occurrence that is active at the instant, or else the first after it.
func (s *Spec) Next(at time.Time) (Span, bool) {
	if !s.Recurring() {
		return Span{Start: s.StartsAt, End: s.EndsAt}, s.EndsAt.After(at)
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
		pastUntil := !s.Until.IsZero() && start.After(s.Until)
		if !found || pastUntil {
			return Span{}, false
		}
		if end := endOnClock(start, length, starts.Location()); end.After(at) {
			return Span{Start: start, End: end}, true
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
	return elapsed // The clocks skipped the end time.
}

func offset(at time.Time, zone *time.Location) time.Duration {
	_, seconds := at.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}

// EndAt cuts short the occurrence that is active at the instant.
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

// after returns the next occurrence. It skips a start that a clock change has moved, which would move all later ones.
func (s *Spec) after(span Span) (Span, bool) {
	next, found := s.Next(span.End)
	const clock = "15:04"
	moved := next.Start.In(s.Zone()).Format(clock) != s.StartsAt.In(s.Zone()).Format(clock)
	if found && s.Repeat != "" && moved {
		return s.Next(next.End)
	}
	return next, found
}
