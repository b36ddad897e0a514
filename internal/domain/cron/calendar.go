package cron

import (
	"math/bits"
	"slices"
	"time"
)

// set holds numbers from 0 to 63.
type set uint64

func setOf(values ...int) (s set) {
	for _, v := range values {
		s |= 1 << v
	}
	return s
}

func between(first, last int) set { return 1<<(last+1) - 1<<first }

func (s set) has(v int) bool { return s&(1<<v) != 0 }
func (s set) count() int     { return bits.OnesCount64(uint64(s)) }

// from is the least member that is at least v, or 64.
func (s set) from(v int) int { return bits.TrailingZeros64(uint64(s >> v << v)) }

func (s set) values() (values []int) {
	for v := s.from(0); v < 64; v = s.from(v + 1) {
		values = append(values, v)
	}
	return values
}

var (
	allDays     = between(1, 31)
	allMonths   = between(1, 12)
	allWeekdays = between(0, 6)
)

// calendar is the set of wall-clock times at which a job runs. It has no
// time zone: its times are wall-clock times that are represented as UTC.
type calendar struct {
	seconds, minutes, hours, months set
	// years is in order, and nil for every year.
	years []int

	days set
	// daysFromEnd counts the month's last day as 1.
	daysFromEnd set
	// lastWorkday is the month's last Monday to Friday.
	lastWorkday bool

	// weekdays counts Sunday as 0.
	weekdays     set
	lastWeekdays set
	// nthWeekdays[0] holds the weekdays whose first in the month is meant.
	nthWeekdays [5]set

	// eitherDay is cron's rule that a match of day or weekday is enough.
	eitherDay bool
}

// The rarest date, 29 February on one weekday, comes at least this often.
const longestGapYears = 40

// next is the first match at or after from.
func (c *calendar) next(from time.Time) (time.Time, bool) {
	lastYear := from.Year() + longestGapYears
	if c.years != nil {
		lastYear = c.years[len(c.years)-1]
	}
	hour, minute, second := from.Clock()
	for date := from.Truncate(24 * time.Hour); date.Year() <= lastYear; hour, minute, second = 0, 0, 0 {
		year, month, day := date.Date()
		yearMatches := c.years == nil || slices.Contains(c.years, year)
		if !yearMatches || !c.months.has(int(month)) {
			date = time.Date(year, month+1, 1, 0, 0, 0, 0, time.UTC)
			continue
		}
		if c.matchesDay(day, time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day(), date.Weekday()) {
			if sinceMidnight, ok := c.nextInDay(hour, minute, second); ok {
				return date.Add(sinceMidnight), true
			}
		}
		date = date.Add(24 * time.Hour)
	}
	return time.Time{}, false
}

func (c *calendar) matchesDay(day, monthLength int, weekday time.Weekday) bool {
	left := monthLength - day
	w := int(weekday)
	isWeekend := weekday == time.Saturday || weekday == time.Sunday
	isLastWorkday := (weekday == time.Friday && left <= 2) || (left == 0 && !isWeekend)
	byDate := c.days.has(day) || c.daysFromEnd.has(left+1) || (c.lastWorkday && isLastWorkday)
	byWeekday := c.weekdays.has(w) || (c.lastWeekdays.has(w) && left < 7) || c.nthWeekdays[(day-1)/7].has(w)
	if c.eitherDay {
		return byDate || byWeekday
	}
	return byDate && byWeekday
}

func (c *calendar) nextInDay(hour, minute, second int) (time.Duration, bool) {
	for h := c.hours.from(hour); h < 24; h = c.hours.from(h + 1) {
		if h > hour {
			minute = 0
			second = 0
		}
		for m := c.minutes.from(minute); m < 60; m = c.minutes.from(m + 1) {
			if m > minute {
				second = 0
			}
			if s := c.seconds.from(second); s < 60 {
				return time.Duration(h*3600+m*60+s) * time.Second, true
			}
		}
	}
	return 0, false
}

func (c *calendar) everRuns() bool {
	_, ok := c.next(time.Unix(0, 0).UTC())
	return ok
}
