package locations

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
)

// Health is how a location is doing.
type Health string

// Results are awaited only from a Live location. The others abstain.
const (
	Live Health = "live"
	// Tripped reports, but finds its own network failing.
	Tripped Health = "tripped"
	Silent  Health = "silent"
	// Waiting has never reported.
	Waiting Health = "waiting"
)

// Topic is for locations that came, went or changed their health.
const Topic db.Topic = "locations"

// Location is a place that a workspace's monitors can be checked from.
type Location struct {
	ID         uuid.UUID `json:"id"`
	Name       string    `json:"name"`
	Private    bool      `json:"private" doc:"True for an agent of this workspace, and false for a location that all workspaces share."`
	Health     Health    `json:"health" enum:"live,tripped,silent,waiting" doc:"A tripped location finds its own network failing. A silent one has stopped reporting, and a waiting one has never reported."`
	Version    string    `json:"version,omitempty"`
	LastSeenAt time.Time `json:"last_seen_at,omitzero"`
}

// List returns the shared locations and the workspace's own, by name.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Location, error) {
	rows, err := s.store.WorkspaceLocations(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read workspace locations: %w", err)
	}
	since := s.store.Now().Add(-LiveFor)
	list := make([]Location, len(rows))
	for i, row := range rows {
		l := Location{
			ID:         row.ID,
			Name:       row.Name,
			Private:    row.WorkspaceID != nil,
			Version:    row.Version,
			LastSeenAt: db.OrZero(row.LastSeenAt).UTC(),
		}
		switch {
		case row.LastSeenAt == nil:
			l.Health = Waiting
		case !l.LastSeenAt.After(since):
			l.Health = Silent
		case !db.OrZero(row.HealthyAt).After(since):
			l.Health = Tripped
		default:
			l.Health = Live
		}
		list[i] = l
	}
	return list, nil
}
