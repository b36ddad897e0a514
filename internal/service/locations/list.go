package locations

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/actor"
)

// Location is a place that a workspace's monitors can be checked from.
type Location struct {
	ID         uuid.UUID
	Name       string
	Private    bool
	Version    string
	LastSeenAt time.Time
	// Connected locations report; Live ones also find their own network working.
	Connected, Live bool
}

// List returns the shared locations and the workspace's own, by name.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Location, error) {
	rows, err := s.store.WorkspaceLocations(ctx, who.WorkspaceID)
	if err != nil {
		return nil, err
	}
	since := s.store.Now().Add(-LiveFor)
	list := make([]Location, len(rows))
	for i, row := range rows {
		list[i] = Location{
			ID: row.ID, Name: row.Name, Private: row.WorkspaceID != nil, Version: row.Version, LastSeenAt: db.OrZero(row.LastSeenAt),
			Connected: db.OrZero(row.LastSeenAt).After(since), Live: db.OrZero(row.HealthyAt).After(since),
		}
	}
	return list, nil
}
