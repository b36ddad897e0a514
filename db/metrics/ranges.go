package metrics

import (
	"slices"
	"time"
)

const (
	// MaxPoints bounds a series: a step that would give more is widened.
	MaxPoints = 2000
	// autoPoints is the most that a series has when the caller names no step.
	autoPoints = 200
)

var roundSteps = []time.Duration{
	time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 4 * time.Hour, 6 * time.Hour, 12 * time.Hour, day,
}

// span is a range, from included and to not, that is read from one table.
type span struct {
	// grain is an hour or a day for a rollup, and 0 for raw rows.
	grain    time.Duration
	from, to time.Time
}

// Step is the step that Series uses when asked for want, which may be 0 for
// "choose one". It is want unless that gives over MaxPoints points, is finer
// than what is still kept for the range, or is longer than an hour without
// being whole hours.
func (s *Store) Step(from, to time.Time, want time.Duration) time.Duration {
	from = storable(from)
	to = storable(to)
	step := min(want, 100*365*day)
	least := to.Sub(from) / (MaxPoints - 1)
	if want <= 0 {
		step = roundStep(to.Sub(from) / autoPoints)
	} else if want <= least {
		step = roundStep(least + 1)
	}
	if step > time.Hour || !s.hasRawRows(from) {
		return roundUp(step, time.Hour)
	}
	return roundUp(step, time.Second)
}

func roundStep(least time.Duration) time.Duration {
	for _, step := range roundSteps {
		if step >= least {
			return step
		}
	}
	return roundUp(least, day)
}

func roundUp(d, unit time.Duration) time.Duration { return (d + unit - 1) / unit * unit }

func (s *Store) hasRawRows(at time.Time) bool {
	return !at.Before(s.Now().Add(-min(s.retention.Successes, s.retention.Failures)))
}

// bucketSpan widens a range to whole buckets of the coarsest table that fits the step.
func bucketSpan(from, to time.Time, step time.Duration) span {
	covering := span{from: floor(storable(from), step), to: ceil(storable(to), step)}
	for _, grain := range []time.Duration{time.Hour, day} {
		if step%grain == 0 {
			covering.grain = grain
		}
	}
	return covering
}

// exactSpans covers a range with whole days, then whole hours, then raw rows.
// An end whose raw rows have expired is widened to its hour.
func (s *Store) exactSpans(from, to time.Time) []span {
	from = s.exactStart(from)
	to = storable(to)
	if !s.hasRawRows(floor(to, time.Hour)) {
		to = ceil(to, time.Hour)
	}
	return cover(from, to, day, time.Hour)
}

func (s *Store) exactStart(from time.Time) time.Time {
	from = storable(from)
	if !s.hasRawRows(from) {
		return floor(from, time.Hour)
	}
	return from
}

func cover(from, to time.Time, grains ...time.Duration) []span {
	if !from.Before(to) {
		return nil
	}
	if len(grains) == 0 {
		return []span{{from: from, to: to}}
	}
	whole := span{grain: grains[0], from: ceil(from, grains[0]), to: floor(to, grains[0])}
	finer := grains[1:]
	if !whole.from.Before(whole.to) {
		return cover(from, to, finer...)
	}
	return slices.Concat(cover(from, whole.from, finer...), []span{whole}, cover(whole.to, to, finer...))
}

// storable moves a time into the years that ClickHouse's DateTime can hold.
func storable(t time.Time) time.Time {
	const year2100 = 4102444800
	if seconds := t.Unix(); seconds < 0 || seconds > year2100 {
		return time.Unix(min(max(seconds, 0), year2100), 0)
	}
	return time.UnixMilli(t.UnixMilli())
}

// floor counts from 1970 as ClickHouse does; Time.Truncate counts from year 1.
func floor(t time.Time, unit time.Duration) time.Time {
	return time.UnixMilli(t.UnixMilli() - t.UnixMilli()%unit.Milliseconds())
}

func ceil(t time.Time, unit time.Duration) time.Time {
	return floor(t.Add(unit-time.Millisecond), unit)
}
