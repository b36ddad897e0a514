package api

import (
	"context"

	"github.com/google/uuid"

	"stillup/internal/actor"
	"stillup/internal/service/maintenance"
	"stillup/internal/window"
)

type (
	windowBody  struct{ Body window.Spec }
	windowPatch struct {
		ByID
		Body Patch[window.Spec]
	}
)

func (a *api) maintenanceRoutes() {
	route(a, "GET /maintenance", "List maintenance windows, oldest first", a.listWindows)
	route(a, "POST /maintenance 201", "Create a maintenance window", func(ctx context.Context, who actor.Actor, in *windowBody) (maintenance.Window, error) {
		return a.Maintenance.Create(ctx, who, in.Body)
	})
	route(a, "GET /maintenance/{id}", "Get a maintenance window", func(ctx context.Context, who actor.Actor, in *ByID) (maintenance.Window, error) {
		return a.Maintenance.Get(ctx, who, in.id())
	})
	route(a, "PATCH /maintenance/{id}", "Change a maintenance window", func(ctx context.Context, who actor.Actor, in *windowPatch) (maintenance.Window, error) {
		return a.Maintenance.Update(ctx, who, in.id(), func(spec *window.Spec) error { return apply[maintenance.Window](a, in.Body, spec) })
	})
	route(a, "POST /maintenance/{id}/end", "End the occurrence that is under way", func(ctx context.Context, who actor.Actor, in *ByID) (maintenance.Window, error) {
		return a.Maintenance.End(ctx, who, in.id())
	})
	route(a, "DELETE /maintenance/{id}", "Delete a maintenance window", func(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
		return none{}, a.Maintenance.Delete(ctx, who, in.id())
	})
}

func (a *api) listWindows(ctx context.Context, who actor.Actor, in *Paged) (list List[maintenance.Window], err error) {
	all, err := a.Maintenance.List(ctx, who)
	if err != nil {
		return list, err
	}
	page, err := pageThrough(*in, all, func(w maintenance.Window) uuid.UUID { return w.ID })
	return listOf(page), err
}
