package oncall

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/service/incidents"
	"stillup/internal/service/limits"
)

const (
	maxComment       = 4000
	maxSnoozeMinutes = 7 * 24 * 60
	maxAtOnce        = 20_000
)

var (
	errResolved     = fault.Conflict("this incident is already resolved")
	notesByIncident = limits.Rule{Name: "incident-note", What: "comments and snoozes on this incident", Max: 100, Window: time.Hour}
)

// monitorsOf also checks that the actor may act, and on at least one of the incidents.
func monitorsOf(ctx context.Context, q *db.Queries, who actor.Actor, ids ...uuid.UUID) ([]uuid.UUID, error) {
	if err := who.Require(actor.Member); err != nil {
		return nil, err
	}
	monitors, err := q.MonitorsOfIncidents(ctx, who.WorkspaceID, ids)
	if err == nil && len(monitors) == 0 {
		err = fault.NotFound("incident")
	}
	return monitors, err
}

func entry(who actor.Actor, id uuid.UUID, kind, text string) db.InsertIncidentEntriesParams {
	return db.InsertIncidentEntriesParams{WorkspaceID: who.WorkspaceID, IncidentID: id, Kind: kind, Author: who.Name, Text: text}
}

// Acknowledge stops the escalations and reminders of incidents. It passes over those
// that are already acknowledged or resolved, so that two people at once both succeed.
func (s *Service) Acknowledge(ctx context.Context, who actor.Actor, ids ...uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.AcknowledgeIn(ctx, tx, who, ids...) })
}

// AcknowledgeAll acknowledges every open incident of the workspace.
func (s *Service) AcknowledgeAll(ctx context.Context, who actor.Actor) error {
	ids, err := s.store.UnansweredIncidents(ctx, who.WorkspaceID, maxAtOnce)
	if err != nil {
		return fmt.Errorf("read unanswered incidents: %w", err)
	}
	if len(ids) == 0 {
		return who.Require(actor.Member)
	}
	return s.Acknowledge(ctx, who, ids...)
}

// AcknowledgeIn is Acknowledge as part of a larger change.
func (s *Service) AcknowledgeIn(ctx context.Context, tx *db.Tx, who actor.Actor, ids ...uuid.UUID) error {
	monitors, err := monitorsOf(ctx, tx.Queries, who, ids...)
	if err != nil {
		return err
	}
	// The monitors are locked before their incidents, as the evaluator does it.
	announced := map[uuid.UUID]*monitor.Spec{}
	err = s.evaluator.Update(ctx, tx, monitors, func(m *evaluator.Subject) {
		if m.Status.Alerted || m.Status.Flapping {
			announced[m.ID] = &m.Spec
		}
	})
	if err != nil {
		return err
	}
	ids, err = tx.AcknowledgeIncidents(ctx, db.AcknowledgeIncidentsParams{
		Now:         tx.Now,
		Author:      who.Name,
		WorkspaceID: who.WorkspaceID,
		Ids:         ids,
	})
	if err != nil {
		return fmt.Errorf("acknowledge incidents: %w", err)
	}
	if err := tx.StopEscalations(ctx, ids); err != nil {
		return fmt.Errorf("stop escalations: %w", err)
	}
	outages, err := notifier.Outages(ctx, tx, ids)
	if err != nil {
		return err
	}
	var entries []db.InsertIncidentEntriesParams
	var notices []notifier.Notice
	for _, id := range ids {
		entries = append(entries, entry(who, id, incidents.EntryAcknowledged, "Is looking into it."))
		if o := outages[id]; announced[o.MonitorID] != nil {
			alert := o.Alert(monitor.EventAcknowledged, tx.Now)
			alert.By = who.Name
			notices = append(notices, notifier.Notice{WorkspaceID: who.WorkspaceID, Spec: announced[o.MonitorID], Alert: alert})
		}
	}
	if err := notifier.AddTimelineEntries(ctx, tx, entries...); err != nil {
		return err
	}
	return s.notifier.Raise(ctx, tx, notices)
}

// Resolve closes an incident by hand. Its monitor stays down until it recovers,
// and opens a new incident if it has not by the time that it next could have.
func (s *Service) Resolve(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.ResolveIn(ctx, tx, who, id) })
}

// ResolveIn is Resolve as part of a larger change.
func (s *Service) ResolveIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	monitors, err := monitorsOf(ctx, tx.Queries, who, id)
	if err != nil {
		return err
	}
	resolved := false
	err = s.evaluator.Update(ctx, tx, monitors, func(m *evaluator.Subject) { resolved = m.Resolve(id, who.Name) })
	if err != nil {
		return err
	}
	if !resolved {
		return errResolved
	}
	return tx.StopEscalations(ctx, []uuid.UUID{id})
}

// note is for changes that anyone with a link could repeat without end.
func (s *Service) note(ctx context.Context, who actor.Actor, id uuid.UUID, change func(*db.Tx) error) error {
	if _, err := monitorsOf(ctx, s.store.Queries, who, id); err != nil {
		return err
	}
	if err := notesByIncident.Take(ctx, s.store, id.String()); err != nil {
		return err
	}
	return s.store.InTx(ctx, change)
}

// Comment adds a line to the timeline of an incident, open or not.
func (s *Service) Comment(ctx context.Context, who actor.Actor, id uuid.UUID, typed string) error {
	typed = strings.TrimSpace(strings.ReplaceAll(text.Storable(typed), "\r\n", "\n"))
	if typed == "" || utf8.RuneCountInString(typed) > maxComment {
		return fault.Invalid("text", "must be 1 to %d characters", maxComment)
	}
	return s.note(ctx, who, id, func(tx *db.Tx) error {
		return notifier.AddTimelineEntries(ctx, tx, entry(who, id, incidents.EntryComment, typed))
	})
}

// Snooze pauses an incident's escalations and reminders. Zero minutes ends a snooze.
func (s *Service) Snooze(ctx context.Context, who actor.Actor, id uuid.UUID, minutes int) error {
	if minutes < 0 || minutes > maxSnoozeMinutes {
		return fault.Invalid("minutes", "must be from 0 to %d", maxSnoozeMinutes)
	}
	return s.note(ctx, who, id, func(tx *db.Tx) error {
		var until *time.Time
		words := "Ended the snooze."
		if length := time.Duration(minutes) * time.Minute; length > 0 {
			until = new(tx.Now.Add(length))
			words = "Paused reminders and escalation for " + text.Duration(length) + "."
		}
		snoozed, err := tx.SnoozeIncident(ctx, who.WorkspaceID, id, until)
		if err != nil {
			return fmt.Errorf("snooze incident: %w", err)
		}
		if snoozed == 0 {
			return errResolved
		}
		return notifier.AddTimelineEntries(ctx, tx, entry(who, id, incidents.EntrySnoozed, words))
	})
}
