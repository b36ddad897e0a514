package api

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/agents"
)

// NewLocation names a private location.
type NewLocation struct {
	Name string `json:"name"`
}

type locationBody struct{ Body NewLocation }

func (a *api) locationRoutes() {
	route(a, "GET /locations", "List the shared locations and the workspace's private locations", a.listLocations)
	route(a, "POST /locations 201", "Add a private location; its token is shown once", a.addLocation)
	route(a, "POST /locations/{id}/token", "Revoke a private location's token and generate a new one", a.replaceLocationToken)
	route(a, "DELETE /locations/{id}", "Remove a location", a.removeLocation)
}

func (a *api) listLocations(ctx context.Context, who actor.Actor, in *Paged) (List[locations.Location], error) {
	all, err := a.Locations.List(ctx, who)
	if err != nil {
		return List[locations.Location]{}, err
	}
	slices.SortFunc(all, func(a, b locations.Location) int { return monitor.CompareIDs(a.ID, b.ID) })
	return listByID(*in, all, func(l locations.Location) uuid.UUID { return l.ID })
}

func (a *api) addLocation(ctx context.Context, who actor.Actor, in *locationBody) (agents.Registration, error) {
	return a.Agents.Add(ctx, who, in.Body.Name)
}

func (a *api) replaceLocationToken(ctx context.Context, who actor.Actor, in *ByID) (agents.Registration, error) {
	return a.Agents.ReplaceToken(ctx, who, in.id())
}

func (a *api) removeLocation(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Agents.Remove(ctx, who, in.id())
}
