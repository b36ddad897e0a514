package evaluator

import (
	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/service/incidents"
)

// Settle notes all that follows from the status as it is now. Update calls it
// last; a caller that makes several changes to one monitor calls it between them.
func (s *Subject) Settle() {
	// Whether the parents hold the alert is decided once the whole batch is known.
	s.settle(len(s.Spec.DependsOn) > 0)
}

func (s *Subject) settle(held bool) {
	b := s.batch
	out := s.Status.Settle(&s.Spec, b.now, held)
	s.reviewBy(out.Again)
	if out.Changed {
		b.changes = append(b.changes, db.InsertStateChangesParams{
			MonitorID:   s.ID,
			WorkspaceID: s.WorkspaceID,
			At:          s.Status.Since.Time(),
			State:       string(s.Status.State),
		})
		b.tx.Announce(db.Change{Topic: db.TopicStates, Workspace: s.WorkspaceID, IDs: []uuid.UUID{s.ID}})
	}
	if out.Opened != 0 {
		s.openIncident(out.Opened)
	}
	if out.Closed != 0 {
		s.closeIncident(out.Closed)
	}
	for _, event := range out.Events {
		s.raise(event)
	}
}

func (s *Subject) openIncident(at monitor.Instant) {
	seen := s.Status.Observed
	s.incidentID = db.NewID()
	if last := s.Status.Last; s.Evidence == "" && last != nil {
		s.Evidence = last.Evidence
	}
	s.batch.opened = append(s.batch.opened, db.InsertIncidentsParams{
		ID:          s.incidentID,
		WorkspaceID: s.WorkspaceID,
		MonitorID:   s.ID,
		StartedAt:   at.Time(),
		Cause:       seen.Cause,
		Reason:      seen.Reason,
		Evidence:    s.Evidence,
	})
	s.addEntry(at, incidents.EntryOpened, seen.Cause)
	if s.Status.Flapping {
		s.addEntry(s.batch.now, incidents.EntryHeld, "The alert is held while the monitor is flapping.")
	}
	for _, vote := range s.Status.LatestVotes() {
		s.addLocationResult(vote)
	}
}

func (s *Subject) closeIncident(at monitor.Instant) {
	why := "Recovered."
	switch {
	case s.Deleted:
		why = "Closed because the monitor was deleted."
	case s.Spec.Paused:
		why = "Closed because the monitor was paused."
	}
	s.batch.closed = append(s.batch.closed, closing{incidentID: s.incidentID, at: at.Time()})
	s.addEntry(at, incidents.EntryResolved, why)
}

// Note adds a line to the timeline of the open incident, if there is one.
func (s *Subject) Note(text string) {
	if s.Status.Incident {
		s.addEntry(s.batch.now, incidents.EntryChanged, text)
	}
}

func (s *Subject) addEntry(at monitor.Instant, kind, text string) {
	s.batch.entries = append(s.batch.entries, db.InsertIncidentEntriesParams{
		WorkspaceID: s.WorkspaceID,
		IncidentID:  s.incidentID,
		At:          at.Time(),
		Kind:        kind,
		Text:        text,
	})
	s.batch.tx.Announce(db.Change{Topic: db.TopicIncidents, Workspace: s.WorkspaceID, IDs: []uuid.UUID{s.incidentID}})
}

func (s *Subject) addLocationResult(vote monitor.Vote) {
	s.batch.locationResults = append(s.batch.locationResults, db.SaveSightingsParams{
		IncidentID:  s.incidentID,
		WorkspaceID: s.WorkspaceID,
		Location:    vote.Location,
		CheckedAt:   vote.CheckedAt.Time(),
		Verdict:     int16(vote.Verdict),
		Cause:       vote.Cause,
	})
}

func (s *Subject) raise(event monitor.Event) {
	notice := s.notice(event)
	seen := s.Status.Observed
	a := &notice.Alert
	switch event {
	case monitor.EventDown, monitor.EventFlapping:
		a.IncidentID = s.incidentID
		a.Cause = seen.Cause
		a.Reason = seen.Reason
		a.Locations = seen.Locations
	case monitor.EventUp, monitor.EventSettled, monitor.EventClosed:
		a.IncidentID = s.incidentID
	default:
		a.Since = seen.Since.Time()
		a.Cause = seen.Cause
		a.Locations = seen.Locations
	}
	s.batch.notices = append(s.batch.notices, notice)
}

func (s *Subject) notice(event monitor.Event) notifier.Notice {
	return notifier.Notice{
		WorkspaceID: s.WorkspaceID,
		Spec:        &s.Spec,
		Alert: channel.Alert{
			Event:   event,
			At:      s.batch.tx.Now,
			Monitor: channel.Subject{ID: s.ID, Name: s.Spec.Name, Type: s.Spec.Type, Target: s.Spec.DisplayTarget(), Tags: s.Spec.Tags},
		},
	}
}
