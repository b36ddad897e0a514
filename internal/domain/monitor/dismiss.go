package monitor

// Dismiss closes the open incident although the monitor is still down. If it is
// down at reopenAt, a new incident opens. It reports whether people had been told.
func (s *Status) Dismiss(now, reopenAt Instant) (announced bool) {
	announced = s.Alerted || s.Unsettled
	s.Incident, s.Alerted, s.Unsettled, s.Flapping, s.Outages = false, false, false, false, nil
	s.FlippedAt, s.ReopenAt = now, reopenAt
	return announced
}
