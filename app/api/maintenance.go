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
	route(a, "POST /maintenance 201", "Create a maintenance window", a.createWindow)
	route(a, "GET /maintenance/{id}", "Get a maintenance window", a.getWindow)
	route(a, "PATCH /maintenance/{id}", "Update a maintenance window", a.patchWindow)
	route(a, "POST /maintenance/{id}/end", "End the occurrence that is in progress", a.endWindow)
	route(a, "DELETE /maintenance/{id}", "Delete a maintenance window", a.deleteWindow)
}

func (a *api) listWindows(ctx context.Context, who actor.Actor, in *Paged) (list List[maintenanceservice.Window], err error) {
	all, err := a.Maintenance.List(ctx, who)
	if err != nil {
		return list, err
	}
	return listByID(*in, all, func(w maintenanceservice.Window) uuid.UUID { return w.ID })
}

func (a *api) createWindow(ctx context.Context, who actor.Actor, in *windowBody) (maintenanceservice.Window, error) {
	return a.Maintenance.Create(ctx, who, in.Body)
}

func (a *api) getWindow(ctx context.Context, who actor.Actor, in *ByID) (maintenanceservice.Window, error) {
	return a.Maintenance.Get(ctx, who, in.id())
}

func (a *api) patchWindow(ctx context.Context, who actor.Actor, in *windowPatch) (maintenanceservice.Window, error) {
	return a.Maintenance.Update(ctx, who, in.id(), func(spec *maintenance.Spec) error {
		return apply[maintenanceservice.Window](a, in.Body, spec)
	})
}

func (a *api) endWindow(ctx context.Context, who actor.Actor, in *ByID) (maintenanceservice.Window, error) {
	return a.Maintenance.End(ctx, who, in.id())
}

func (a *api) deleteWindow(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Maintenance.Delete(ctx, who, in.id())
}
