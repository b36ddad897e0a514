package statuspages

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/text"
)

const recovered = "The service has recovered."

// Draft is what a page would say of a monitor's incident. It takes the times and nothing of the cause.
func (s *Service) Draft(ctx context.Context, who actor.Actor, page, source uuid.UUID) (spec statuspage.IncidentSpec, err error) {
	p, err := s.Get(ctx, who, page)
	if err != nil {
		return spec, err
	}
	outage, err := s.Incidents.Get(ctx, who, source)
	if err != nil {
		return spec, err
	}
	spec = statuspage.IncidentSpec{
		Title:      "Service disruption",
		Impact:     "major",
		Components: p.ComponentsOf([]uuid.UUID{outage.MonitorID}),
		Updates:    []statuspage.IncidentUpdate{{Status: statuspage.Investigating, Body: "We have noticed an outage and are looking into it.", At: outage.StartedAt}},
	}
	if names := p.Names(spec.Components); len(names) > 0 {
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

// Publish puts a monitor's incident on a page, after edit has had its say on the draft.
// It resolves with the monitor's recovery, unless a person posts an update first.
func (s *Service) Publish(ctx context.Context, who actor.Actor, page, source uuid.UUID, telling Notification, edit func(*statuspage.IncidentSpec)) (i statuspage.Incident, err error) {
	spec, err := s.Draft(ctx, who, page, source)
	if err != nil {
		return i, err
	}
	edit(&spec)
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		i, err = s.saveIncident(ctx, tx, who, page, statuspage.Incident{ID: db.NewID(), Follows: source}, spec, telling)
		return err
	})
	return i, err
}

// ResolveRecovered resolves the published incidents whose monitors are up again.
func (s *Service) ResolveRecovered(ctx context.Context) error {
	rows, err := s.Store.RecoveredPageIncidents(ctx)
	for _, row := range rows {
		stillup := actor.Actor{WorkspaceID: row.WorkspaceID, Role: actor.Member}
		err = errors.Join(err, s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
			if err := lock(ctx, tx, stillup); err != nil {
				return err
			}
			i, err := getIncident(ctx, tx.Queries, stillup, row.PageID, row.ID)
			if err != nil {
				return err
			}
			if i.Follows == uuid.Nil {
				return nil
			}
			end := statuspage.IncidentUpdate{Status: statuspage.Resolved, Body: recovered, At: *row.ResolvedAt}
			if end.At.Before(i.Latest().At) {
				end.At = i.Latest().At
			}
			spec := i.IncidentSpec
			spec.Updates = append(spec.Updates, end)
			_, err = s.saveIncident(ctx, tx, stillup, row.PageID, i, spec, NotifySubscribers)
			return err
		}))
	}
	return err
}
