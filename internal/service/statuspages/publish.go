package statuspages

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const recovered = "The service has recovered."

// Draft proposes a page incident for a monitor's incident. It copies the times, but not the cause.
func (s *Service) Draft(
	ctx context.Context, who actor.Actor, pageID, monitorIncidentID uuid.UUID,
) (spec statuspage.IncidentSpec, err error) {
	page, err := s.Get(ctx, who, pageID)
	if err != nil {
		return spec, err
	}
	outage, err := s.Incidents.Get(ctx, who, monitorIncidentID)
	if err != nil {
		return spec, err
	}
	spec = statuspage.IncidentSpec{
		Title:      "Service disruption",
		Impact:     "major",
		Components: page.ComponentsOf([]uuid.UUID{outage.MonitorID}),
		Updates: []statuspage.IncidentUpdate{{
			Status: statuspage.Investigating,
			Body:   "We have noticed an outage and are looking into it.",
			At:     outage.StartedAt,
		}},
	}
	if names := page.Names(spec.Components); len(names) > 0 {
		spec.Title = text.Cut(names[0]+" is unavailable", statuspage.MaxTitle)
	}
	if outage.ResolvedAt != nil {
		spec.Updates = append(spec.Updates, statuspage.IncidentUpdate{
			Status: statuspage.Resolved,
			Body:   recovered,
			At:     *outage.ResolvedAt,
		})
	}
	return spec, nil
}

// Publish puts a monitor's incident on a page, after edit has changed the draft.
// It resolves with the monitor's recovery, unless a person posts an update first.
func (s *Service) Publish(
	ctx context.Context, who actor.Actor, pageID, monitorIncidentID uuid.UUID, notification Notification, edit func(*statuspage.IncidentSpec),
) (incident statuspage.Incident, err error) {
	spec, err := s.Draft(ctx, who, pageID, monitorIncidentID)
	if err != nil {
		return incident, err
	}
	edit(&spec)
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		incident, err = s.saveIncident(ctx, tx, who, pageID, statuspage.Incident{ID: db.NewID(), Follows: monitorIncidentID}, spec, notification)
		return err
	})
	return incident, err
}

// ResolveRecovered resolves the published incidents whose monitors are up again. An error in one does not stop the others.
func (s *Service) ResolveRecovered(ctx context.Context) error {
	rows, err := s.Store.RecoveredPageIncidents(ctx)
	if err != nil {
		return fmt.Errorf("find published incidents whose monitors have recovered: %w", err)
	}
	var errs []error
	for _, row := range rows {
		err := s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.resolveRecovered(ctx, tx, row) })
		wouldFailAgain := errors.Is(err, ErrUnreadable) || fault.Is(err, fault.CodeInvalid)
		if wouldFailAgain {
			slog.ErrorContext(ctx, "failed to resolve a published incident; it no longer follows its monitor",
				"workspace_id", row.WorkspaceID, "page_id", row.PageID, "page_incident_id", row.ID, "error", err)
			err = s.Store.StopFollowingIncident(ctx, row.WorkspaceID, row.ID)
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("resolve status page incident %s: %w", row.ID, err))
		}
	}
	return errors.Join(errs...)
}

func (s *Service) resolveRecovered(ctx context.Context, tx *db.Tx, row db.RecoveredPageIncidentsRow) error {
	system := actor.Actor{WorkspaceID: row.WorkspaceID, Role: actor.Member}
	if err := lock(ctx, tx, system); err != nil {
		return err
	}
	incident, err := getIncident(ctx, tx.Queries, system, row.PageID, row.ID)
	if errors.Is(err, errNoIncident) {
		return nil
	}
	if err != nil {
		return err
	}
	if incident.Follows == uuid.Nil {
		return nil // A person has posted an update in the meantime.
	}
	resolution := statuspage.IncidentUpdate{Status: statuspage.Resolved, Body: recovered, At: *row.ResolvedAt}
	if resolution.At.Before(incident.Latest().At) {
		resolution.At = incident.Latest().At
	}
	spec := incident.IncidentSpec
	spec.Updates = append(spec.Updates, resolution)
	_, err = s.saveIncident(ctx, tx, system, row.PageID, incident, spec, NotifySubscribers)
	return err
}
