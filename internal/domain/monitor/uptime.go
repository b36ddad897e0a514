package monitor

import (
	"math/bits"
	"sort"
	"strconv"
	"time"
)

// Change is the moment at which a monitor took a state.
type Change struct {
	At    time.Time
	State State
}

// History is one monitor's changes, oldest first.
type History []Change

// Uptime is how a stretch of time was spent. Paused and unobserved time is in none of its parts.
type Uptime struct {
	// Up includes Degraded.
	Up, Degraded, Down time.Duration
	Maintenance        time.Duration
}

// Uptime measures the time from one instant to another, which must not be in the future.
func (h History) Uptime(from, to time.Time) Uptime {
	var uptime Uptime
	first := max(sort.Search(len(h), func(i int) bool { return h[i].At.After(from) })-1, 0)
	for i := first; i < len(h) && h[i].At.Before(to); i++ {
		start := h[i].At
		end := to
		if start.Before(from) {
			start = from
		}
		if i+1 < len(h) && h[i+1].At.Before(to) {
			end = h[i+1].At
		}
		uptime.add(h[i].State, end.Sub(start))
	}
	return uptime
}

func (u *Uptime) add(state State, d time.Duration) {
	if state.Available() {
		u.Up += d
	}
	switch state {
	case Degraded:
		u.Degraded += d
	case Down:
		u.Down += d
	case Maintenance:
		u.Maintenance += d
	}
}

// Observed reports whether any of the time counts.
func (u Uptime) Observed() bool { return u.Up+u.Down > 0 }

// Percent is the share of up time, rounded down to so many decimals: any outage
// shows below 100. It is zero when nothing was observed.
func (u Uptime) Percent(decimals int) float64 {
	if !u.Observed() {
		return 0
	}
	unit := uint64(1)
	for range decimals {
		unit *= 10
	}
	// Integers are used because a float would lose a millisecond of downtime in years of uptime.
	high, low := bits.Mul64(uint64(u.Up), 100*unit)
	share, _ := bits.Div64(high, low, uint64(u.Up+u.Down))
	return float64(share) / float64(unit)
}

// String is the uptime as people read it: "99.95%", "100%" or "No data".
func (u Uptime) String() string {
	switch {
	case !u.Observed():
		return "No data"
	case u.Down == 0:
		return "100%"
	}
	return strconv.FormatFloat(u.Percent(2), 'f', 2, 64) + "%"
}

// Day is one calendar day of a history.
type Day struct {
	Start time.Time
	Uptime
}

// DayStarts lists the starts of the last count days in the zone of now, oldest first, and then now.
func DayStarts(now time.Time, count int) []time.Time {
	year, month, today := now.Date()
	starts := make([]time.Time, 0, count+1)
	for back := count - 1; back >= 0; back-- {
		noon := time.Date(year, month, today-back, 12, 0, 0, 0, now.Location())
		start := time.Date(year, month, today-back, 0, 0, 0, 0, now.Location())
		if start.Day() != noon.Day() {
			_, start = start.ZoneBounds() // The clocks skipped midnight.
		}
		starts = append(starts, start)
	}
	return append(starts, now)
}

// Days measures each day between the bounds that DayStarts gives.
func (h History) Days(bounds []time.Time) []Day {
	days := make([]Day, len(bounds)-1)
	for i := range days {
		days[i] = Day{Start: bounds[i], Uptime: h.Uptime(bounds[i], bounds[i+1])}
	}
	return days
}
