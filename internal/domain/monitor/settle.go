package monitor

import "time"

// A monitor flaps when this many outages start within its flap window.
const flapOutages = 5

func (s *Spec) flapWindow() time.Duration { return between(30*s.Interval(), 10*time.Minute, time.Hour) }

// stablePeriod is how long a flapping monitor must keep one state to have settled.
func (s *Spec) stablePeriod() time.Duration {
	return between(10*s.Interval(), time.Minute, 15*time.Minute)
}

func between(d, least, most time.Duration) time.Duration { return min(max(d, least), most) }

// Outcome is what the caller of Settle must store and send, in one transaction.
type Outcome struct {
	// Changed is true when the shown state is a new one.
	Changed bool
	// Opened and Closed are the times at which an incident began or ended, or zero.
	Opened, Closed Instant
	Events         []Event
	// Again is when to settle once more even without a new result, or zero.
	Again Instant
}

// Settle brings the shown state, the incident and the alerts in line with what
// is observed. Calling it twice changes nothing more. While held, a "down"
// alert waits; it goes out at the first call that is not held, if still true.
func (s *Status) Settle(spec *Spec, now Instant, held bool) Outcome {
	var out Outcome
	before := s.State
	out.Changed = s.show(now)
	if s.Observed.State != Unknown {
		s.NotifiedUnknown = false
	}

	if !s.Outage {
		s.ReopenAt = 0
	}

	switch {
	case now < s.ReopenAt:
		out.Again = s.ReopenAt
		return out
	case s.State == Down && !s.Incident:
		out.Opened = s.Since
		if s.ReopenAt != 0 {
			out.Opened = max(s.Since, s.FlippedAt) // It starts where the manually resolved incident ended.
		}
		s.Incident = true
		s.FlippedAt = now
		s.ReopenAt = 0
	case s.Incident && !s.Outage:
		s.Incident = false
		s.FlippedAt = now
		out.Closed = max(s.Since, s.Observed.Since)
	}

	if s.Flapping {
		out.Again = s.FlippedAt.Add(spec.stablePeriod())
		if now < out.Again {
			return out
		}
		s.Flapping = false
		s.Outages = nil
		out.Again = 0
	}
	if s.Unsettled && !s.Outage && !s.Paused {
		s.Unsettled = false
		out.Events = append(out.Events, EventSettled)
	}

	switch {
	case (s.Alerted || s.Unsettled) && s.Paused:
		s.Alerted = false
		s.Unsettled = false
		out.Events = append(out.Events, EventClosed)
	case s.Alerted && !s.Outage:
		s.Alerted = false
		out.Events = append(out.Events, EventUp)
	case s.State == Down && !s.Alerted && !held:
		if s.startsFlapping(spec, now) {
			s.Unsettled = true
			out.Events = append(out.Events, EventFlapping)
			out.Again = s.FlippedAt.Add(spec.stablePeriod())
			break
		}
		s.Alerted = true
		s.Unsettled = false
		out.Events = append(out.Events, EventDown)
	case s.State == Degraded && before != Degraded:
		out.Events = append(out.Events, EventDegraded)
	}
	return out
}

// AwaitsAlert reports whether the next Settle would send a "down" alert unless held.
func (s *Status) AwaitsAlert() bool {
	return s.Observed.State == Down && !s.Alerted && !s.Paused && !s.Maintenance && s.ReopenAt == 0
}

func (s *Status) show(now Instant) (changed bool) {
	state := s.Observed.State
	since := s.Observed.Since
	switch {
	case s.Paused:
		state = Paused
		since = now
	case s.Maintenance:
		state = Maintenance
		since = now
	case s.State == Paused || s.State == Maintenance:
		since = now
	}
	if state == s.State {
		return false
	}
	// Changes have distinct, rising times, whatever the clocks of the processes say.
	s.State = state
	s.Since = max(min(since, now), s.Since+1)
	return true
}

func (s *Status) startsFlapping(spec *Spec, now Instant) bool {
	if spec.AlertEveryFlap || now.Sub(s.FlippedAt) >= spec.stablePeriod() {
		return false
	}
	s.Outages = append(s.Outages[max(len(s.Outages)-flapOutages+1, 0):], now)
	s.Flapping = len(s.Outages) == flapOutages && now.Sub(s.Outages[0]) <= spec.flapWindow()
	return s.Flapping
}
