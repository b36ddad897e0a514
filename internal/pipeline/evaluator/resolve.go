package evaluator

import (
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/incidents"
)

// Resolve closes the incident at a person's request, and reports whether it was still open.
func (s *Subject) Resolve(incident uuid.UUID, author string) bool {
	if !s.Status.Incident || s.incidentID != incident {
		return false
	}
	b := s.batch
	b.closed = append(b.closed, closing{incidentID: incident, at: b.now.Time()})
	s.addEntry(b.now, incidents.EntryResolved, "Resolved it by hand.")
	b.entries[len(b.entries)-1].Author = author
	if announced := s.Status.Dismiss(b.now, s.couldRecoverBy()); announced {
		s.raise(monitor.EventClosed)
		b.notices[len(b.notices)-1].Alert.By = author
	}
	if s.Spec.Polled() {
		b.requestRun(s.ID, b.now)
	}
	return true
}

// couldRecoverBy is when a monitor that is fixed now would have shown it.
func (s *Subject) couldRecoverBy() monitor.Instant {
	now := s.batch.now
	if s.Spec.Polled() {
		// The first of the good runs that it needs is requested at once.
		runs := time.Duration(s.Spec.RecoverThreshold-1)*s.Spec.Interval() + time.Duration(s.Spec.TimeoutSeconds)*time.Second
		return now.Add(runs + time.Minute)
	}
	plan := heartbeat.Plans{}.Of(&s.Spec)
	return max(plan.DueAfter(now), now).Add(plan.Grace + time.Minute)
}
