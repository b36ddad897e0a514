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

// monitorsOf returns the incidents' monitors. It also checks the actor's role, and that at least one incident exists.
func monitorsOf(ctx context.Context, q *db.Queries, who actor.Actor, ids ...uuid.UUID) ([]uuid.UUID, error) {
	if err := who.Require(actor.Member); err != nil {
		return nil, err
	}
	monitors, err := q.MonitorsOfIncidents(ctx, who.WorkspaceID, ids)
	if err != nil {
		return nil, fmt.Errorf("read the monitors of the incidents: %w", err)
	}
	if len(monitors) == 0 {
		return nil, fault.NotFound("incident")
	}
	return monitors, nil
}

func entry(who actor.Actor, id uuid.UUID, kind, text string) db.InsertIncidentEntriesParams {
	return db.InsertIncidentEntriesParams{WorkspaceID: who.WorkspaceID, IncidentID: id, Kind: kind, Author: who.Name, Text: text}
}

// Acknowledge stops the escalations and reminders of incidents. It skips those
// that are already acknowledged or resolved, so that two people at once both succeed.
func (s *Service) Acknowledge(ctx context.Context, who actor.Actor, ids ...uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.AcknowledgeIn(ctx, tx, who, ids...) })
}

// AcknowledgeAll acknowledges every open incident of the workspace.
func (s *Service) AcknowledgeAll(ctx context.Context, who actor.Actor) error {
	ids, err := s.store.UnansweredIncidents(ctx, who.WorkspaceID, maxAtOnce)
	if err != nil {
		return fmt.Errorf("read unacknowledged incidents: %w", err)
	}
	if len(ids) == 0 {
		return who.Require(actor.Member)
	}
	return s.Acknowledge(ctx, who, ids...)
}

// AcknowledgeIn is Acknowledge as part of a larger transaction.
func (s *Service) AcknowledgeIn(ctx context.Context, tx *db.Tx, who actor.Actor, ids ...uuid.UUID) error {
	monitors, err := monitorsOf(ctx, tx.Queries, who, ids...)
	if err != nil {
		return err
	}
	// The monitors are locked before their incidents, as the evaluator does it.
	announced := map[uuid.UUID]*monitor.Spec{}
	err = s.evaluator.Update(ctx, tx, monitors, func(subject *evaluator.Subject) {
		if subject.Status.Alerted || subject.Status.Flapping {
			announced[subject.ID] = &subject.Spec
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
		outage := outages[id]
		if announced[outage.MonitorID] != nil {
			alert := outage.Alert(monitor.EventAcknowledged, tx.Now)
			alert.By = who.Name
			notices = append(notices, notifier.Notice{WorkspaceID: who.WorkspaceID, Spec: announced[outage.MonitorID], Alert: alert})
		}
	}
	if err := notifier.AddTimelineEntries(ctx, tx, entries...); err != nil {
		return err
	}
	return s.notifier.Raise(ctx, tx, notices)
}

// Resolve closes an incident by hand. Its monitor stays down until it recovers,
// and opens a new incident if it is still down after its next chance to recover.
func (s *Service) Resolve(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.ResolveIn(ctx, tx, who, id) })
}

// ResolveIn is Resolve as part of a larger transaction.
func (s *Service) ResolveIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	monitors, err := monitorsOf(ctx, tx.Queries, who, id)
	if err != nil {
		return err
	}
	resolved := false
	err = s.evaluator.Update(ctx, tx, monitors, func(subject *evaluator.Subject) { resolved = subject.Resolve(id, who.Name) })
	if err != nil {
		return err
	}
	if !resolved {
		return errResolved
	}
	if err := tx.StopEscalations(ctx, []uuid.UUID{id}); err != nil {
		return fmt.Errorf("stop escalations: %w", err)
	}
	return nil
}

// changeWithLimit rate-limits the changes that anyone with a signed link could repeat without end.
func (s *Service) changeWithLimit(ctx context.Context, who actor.Actor, id uuid.UUID, change func(*db.Tx) error) error {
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
	return s.changeWithLimit(ctx, who, id, func(tx *db.Tx) error {
		return notifier.AddTimelineEntries(ctx, tx, entry(who, id, incidents.EntryComment, typed))
	})
}

// Snooze pauses an incident's escalations and reminders. Zero minutes ends a snooze.
func (s *Service) Snooze(ctx context.Context, who actor.Actor, id uuid.UUID, minutes int) error {
	if minutes < 0 || minutes > maxSnoozeMinutes {
		return fault.Invalid("minutes", "must be from 0 to %d", maxSnoozeMinutes)
	}
	return s.changeWithLimit(ctx, who, id, func(tx *db.Tx) error {
		var until *time.Time
		description := "Ended the snooze."
		if minutes > 0 {
			length := time.Duration(minutes) * time.Minute
			until = new(tx.Now.Add(length))
			description = "Paused reminders and escalation for " + text.Duration(length) + "."
		}
		snoozed, err := tx.SnoozeIncident(ctx, who.WorkspaceID, id, until)
		if err != nil {
			return fmt.Errorf("snooze incident %s: %w", id, err)
		}
		if snoozed == 0 {
			return errResolved
		}
		return notifier.AddTimelineEntries(ctx, tx, entry(who, id, incidents.EntrySnoozed, description))
	})
}
