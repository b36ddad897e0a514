package api

import (
	"context"

	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/maintenance"
	maintenanceservice "stillup/internal/service/maintenance"
)

type (
	windowBody  struct{ Body maintenance.Spec }
	windowPatch struct {
		ByID
		Body Patch[maintenance.Spec]
	}
)

func (a *api) maintenanceRoutes() {
	route(a, "GET /maintenance", "List maintenance windows, oldest first", a.listWindows)
	route(a, "POST /maintenance 201", "Create a maintenance window", func(ctx context.Context, who actor.Actor, in *windowBody) (maintenanceservice.Window, error) {
		return a.Maintenance.Create(ctx, who, in.Body)
	})
	route(a, "GET /maintenance/{id}", "Get a maintenance window", func(ctx context.Context, who actor.Actor, in *ByID) (maintenanceservice.Window, error) {
		return a.Maintenance.Get(ctx, who, in.id())
	})
	route(a, "PATCH /maintenance/{id}", "Change a maintenance window", func(ctx context.Context, who actor.Actor, in *windowPatch) (maintenanceservice.Window, error) {
		return a.Maintenance.Update(ctx, who, in.id(), func(spec *maintenance.Spec) error { return apply[maintenanceservice.Window](a, in.Body, spec) })
	})
	route(a, "POST /maintenance/{id}/end", "End the occurrence that is under way", func(ctx context.Context, who actor.Actor, in *ByID) (maintenanceservice.Window, error) {
		return a.Maintenance.End(ctx, who, in.id())
	})
	route(a, "DELETE /maintenance/{id}", "Delete a maintenance window", func(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
		return none{}, a.Maintenance.Delete(ctx, who, in.id())
	})
}

func (a *api) listWindows(ctx context.Context, who actor.Actor, in *Paged) (list List[maintenanceservice.Window], err error) {
	all, err := a.Maintenance.List(ctx, who)
	if err != nil {
		return list, err
	}
	page, err := pageThrough(*in, all, func(w maintenanceservice.Window) uuid.UUID { return w.ID })
	return listOf(page), err
}
