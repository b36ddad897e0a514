package cron

import "time"

// Debian cron treats a clock change of this size or more as a correction, and
// simply follows the new time.
const clockCorrection = 3 * time.Hour

// Next is the first run after the given instant, in UTC, as Debian cron or
// systemd would make it. It is false when no run is left.
func (s *Schedule) Next(after time.Time) (time.Time, bool) {
	return s.next(after, func(change time.Duration) onChange {
		switch {
		case s.kind == OnCalendar:
			return onChange{}
		case s.wildcard || change.Abs() >= clockCorrection:
			return onChange{repeat: true}
		}
		return onChange{catchUp: true}
	})
}

// NextCertain is the first run after the given instant that Debian cron,
// Kubernetes and systemd all make. They disagree about local times that a
// clock change skips, and about the second pass of those that it repeats, so
// it leaves both out. Deadlines come from here.
func (s *Schedule) NextCertain(after time.Time) (time.Time, bool) {
	return s.next(after, func(time.Duration) onChange { return onChange{} })
}

// Upcoming lists the next count runs, or as many as are left.
func (s *Schedule) Upcoming(after time.Time, count int) []time.Time {
	runs := []time.Time{}
	for len(runs) < count {
		run, ok := s.Next(after)
		if !ok {
			break
		}
		runs = append(runs, run)
		after = run
	}
	return runs
}

// onChange is what a scheduler does when the clocks change.
type onChange struct {
	// catchUp runs a job whose time was skipped right after the jump.
	catchUp bool
	// repeat runs a job again when its time comes a second time.
	repeat bool
}

// next walks through the zone's periods, within each of which the wall clock runs evenly.
func (s *Schedule) next(after time.Time, policy func(change time.Duration) onChange) (time.Time, bool) {
	// No clock change is this large, so a run further off is safe to approach in one leap.
	const margin = 48 * time.Hour
	for cursor := after.UTC().Truncate(time.Second).Add(time.Second); ; {
		current := s.periodAt(cursor)
		from := cursor.Add(current.offset)
		rule := policy(current.change)
		// What the clock would have read at the period's start, had it not changed.
		unchanged := current.start.Add(current.offset - current.change)
		catchesUp := current.change > 0 && rule.catchUp && cursor.Equal(current.start)
		skipsRepeat := current.change < 0 && !rule.repeat && from.Before(unchanged)
		if catchesUp || skipsRepeat {
			from = unchanged
		}
		wall, ok := s.calendar.next(from)
		if !ok {
			return time.Time{}, false
		}
		run := later(wall.Add(-current.offset), cursor)
		switch {
		case current.end.IsZero() || run.Before(current.end):
			return run, true
		case current.end.Sub(cursor) < margin: // The clocks may go back to a time that has just passed.
			cursor = current.end
		default:
			cursor = later(current.end, run.Add(-margin))
		}
	}
}

// period is a time in which a zone keeps one offset.
type period struct {
	// end is zero if it never ends.
	start, end time.Time
	offset     time.Duration
	// change is how far the clocks went forward at start.
	change time.Duration
}

func (s *Schedule) periodAt(at time.Time) period {
	start, end := at.In(s.location).ZoneBounds()
	current := period{start: start.UTC(), end: end.UTC(), offset: s.offsetAt(at)}
	if !start.IsZero() {
		current.change = current.offset - s.offsetAt(start.Add(-time.Second))
	}
	// For years that follow a rule rather than a table, Go ends the last period
	// of a leap year a day early.
	if !end.IsZero() && !end.After(at) {
		current.end = at.Add(24 * time.Hour)
	}
	return current
}

func (s *Schedule) offsetAt(t time.Time) time.Duration {
	_, seconds := t.In(s.location).Zone()
	return time.Duration(seconds) * time.Second
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
