package monitor

import "time"

const silenceGrace = 10 * time.Second

// Silence is how long a monitor may go without a decided run before nothing is
// known about it. One lost run is tolerated.
func (s *Spec) Silence() time.Duration {
	return 2*s.Interval() + seconds(s.TimeoutSeconds) + silenceGrace
}

// LastResultAt is when the silence began. New settings start it afresh, since a
// shorter interval must not turn the last long one into a gap.
func (s *Status) LastResultAt() Instant { return max(s.Decided, s.RestartedAt) }

// NoticeSilence makes the monitor unknown if no run was decided for too long
// before the given time. The gap is dated from the first run that is missing.
func (s *Status) NoticeSilence(spec *Spec, at Instant) {
	if s.Observed.State == Unknown || s.Decided == 0 || at.Sub(s.LastResultAt()) <= spec.Silence() {
		return
	}
	cause := "No location has reported a result."
	if s.Last != nil && s.Last.Verdict == Abstained && s.Last.Error != "" {
		cause = s.Last.Error
	}
	s.Streak = 0
	s.Observe(Observation{State: Unknown, Since: s.LastResultAt().Add(spec.Interval()), Cause: cause})
}

// NotifyUnknown reports, once for each stretch without data, that people should be notified.
func (s *Status) NotifyUnknown() bool {
	if s.State != Unknown || s.NotifiedUnknown {
		return false
	}
	s.NotifiedUnknown = true
	return true
}
