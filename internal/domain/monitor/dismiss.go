package monitor

// Dismiss closes the open incident although the monitor is still down. If it is
// down at reopenAt, a new incident opens. It reports whether anyone had been notified.
func (s *Status) Dismiss(now, reopenAt Instant) (announced bool) {
	announced = s.Alerted || s.Unsettled
	s.Incident = false
	s.Alerted = false
	s.Unsettled = false
	s.Flapping = false
	s.Outages = nil
	s.FlippedAt = now
	s.ReopenAt = reopenAt
	return announced
}
