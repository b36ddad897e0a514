// Package monitor defines monitors, and how their state follows from check results.
// It uses no clock, database or network.
package monitor

import "time"

// State is what a monitor is shown as.
type State string

// The states.
const (
	Unknown     State = "unknown"
	Up          State = "up"
	Degraded    State = "degraded"
	Late        State = "late"
	Down        State = "down"
	Paused      State = "paused"
	Maintenance State = "maintenance"
)

// States lists the states, those that need attention first.
var States = []State{Down, Late, Degraded, Unknown, Maintenance, Up, Paused}

// Available reports whether time in the state counts as up.
func (s State) Available() bool { return s == Up || s == Degraded || s == Late }

// Instant is a time in Unix milliseconds; zero is "never". A run's number is
// the Instant at which it was due, so every location agrees on it without asking.
type Instant int64

// At converts a time.
func At(t time.Time) Instant {
	if t.IsZero() {
		return 0
	}
	return Instant(t.UnixMilli())
}

// Time converts back, in UTC.
func (i Instant) Time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(i)).UTC()
}

// Add moves the instant by d.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d.Milliseconds()) }

// Sub is the time from earlier to i.
func (i Instant) Sub(earlier Instant) time.Duration {
	return time.Duration(i-earlier) * time.Millisecond
}

// Soonest returns the earlier instant, ignoring one that is not set.
func Soonest(a, b Instant) Instant {
	if a == 0 || (b != 0 && b < a) {
		return b
	}
	return a
}
