package api

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/oncall"
	oncallservice "stillup/internal/service/oncall"
)

type (
	rotationBody  struct{ Body oncallservice.RotationSpec }
	rotationPatch = bodyAt[Patch[oncallservice.RotationSpec]]
	policyBody    struct{ Body oncallservice.PolicySpec }
	policyPatch   = bodyAt[Patch[oncallservice.PolicySpec]]
)

func (a *api) onCallRoutes() {
	route(a, "GET /rotations", "List rotations, with who is on call now", a.listRotations)
	route(a, "POST /rotations 201", "Create a rotation", a.createRotation)
	route(a, "GET /rotations/{id}", "Get a rotation", a.getRotation)
	route(a, "PATCH /rotations/{id}", "Update a rotation", a.patchRotation)
	route(a, "DELETE /rotations/{id}", "Delete a rotation", a.deleteRotation)
	route(a, "GET /rotations/{id}/shifts", "List a rotation's shifts and gaps", a.listShifts)
	route(a, "POST /rotations/{id}/overrides 201", "Add an override that puts a person on call temporarily", a.addOverride)
	route(a, "DELETE /rotations/{id}/overrides/{override_id}", "Delete an override", a.deleteOverride)
	route(a, "POST /rotations/{id}/reset-calendar", "Give a rotation's calendar feed a new URL", a.resetCalendar)

	route(a, "GET /escalation-policies", "List escalation policies, oldest first", a.listPolicies)
	route(a, "POST /escalation-policies 201", "Create an escalation policy", a.createPolicy)
	route(a, "GET /escalation-policies/{id}", "Get an escalation policy", a.getPolicy)
	route(a, "PATCH /escalation-policies/{id}", "Update an escalation policy", a.patchPolicy)
	route(a, "DELETE /escalation-policies/{id}", "Delete an escalation policy", a.deletePolicy)
}

func (a *api) listRotations(ctx context.Context, who actor.Actor, in *Paged) (List[oncallservice.Rotation], error) {
	all, err := a.OnCall.Rotations(ctx, who)
	if err != nil {
		return List[oncallservice.Rotation]{}, err
	}
	return listByID(*in, all, func(r oncallservice.Rotation) uuid.UUID { return r.ID })
}

func (a *api) createRotation(ctx context.Context, who actor.Actor, in *rotationBody) (oncallservice.Rotation, error) {
	return a.OnCall.CreateRotation(ctx, who, in.Body)
}

func (a *api) getRotation(ctx context.Context, who actor.Actor, in *ByID) (oncallservice.Rotation, error) {
	return a.OnCall.Rotation(ctx, who, in.id())
}

func (a *api) patchRotation(ctx context.Context, who actor.Actor, in *rotationPatch) (oncallservice.Rotation, error) {
	current, err := a.OnCall.Rotation(ctx, who, in.id())
	if err != nil {
		return current, err
	}
	if err := apply[oncallservice.Rotation](a, in.Body, &current.RotationSpec); err != nil {
		return current, err
	}
	return a.OnCall.UpdateRotation(ctx, who, in.id(), current.RotationSpec)
}

func (a *api) deleteRotation(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.OnCall.DeleteRotation(ctx, who, in.id())
}

type shiftQuery struct {
	ByID
	From time.Time `query:"from" doc:"The default is now."`
	To   time.Time `query:"to" doc:"The default is five weeks after from. The range may be at most a year."`
}

func (a *api) listShifts(ctx context.Context, who actor.Actor, in *shiftQuery) (List[oncall.Shift], error) {
	shifts, err := a.OnCall.Shifts(ctx, who, in.id(), in.From, in.To)
	return listOf(db.Page[oncall.Shift]{Items: shifts}), err
}

func (a *api) addOverride(ctx context.Context, who actor.Actor, in *bodyAt[oncallservice.OverrideSpec]) (oncallservice.Override, error) {
	return a.OnCall.AddOverride(ctx, who, in.id(), in.Body)
}

type overrideID struct {
	ByID
	OverrideID string `path:"override_id"`
}

func (a *api) deleteOverride(ctx context.Context, who actor.Actor, in *overrideID) (none, error) {
	return none{}, a.OnCall.DeleteOverride(ctx, who, in.id(), parseID(in.OverrideID))
}

func (a *api) resetCalendar(ctx context.Context, who actor.Actor, in *ByID) (oncallservice.Rotation, error) {
	return a.OnCall.ResetCalendar(ctx, who, in.id())
}

func (a *api) listPolicies(ctx context.Context, who actor.Actor, in *Paged) (List[oncallservice.Policy], error) {
	all, err := a.OnCall.Policies(ctx, who)
	if err != nil {
		return List[oncallservice.Policy]{}, err
	}
	return listByID(*in, all, func(p oncallservice.Policy) uuid.UUID { return p.ID })
}

func (a *api) createPolicy(ctx context.Context, who actor.Actor, in *policyBody) (oncallservice.Policy, error) {
	return a.OnCall.CreatePolicy(ctx, who, in.Body)
}

func (a *api) getPolicy(ctx context.Context, who actor.Actor, in *ByID) (oncallservice.Policy, error) {
	return a.OnCall.Policy(ctx, who, in.id())
}

func (a *api) patchPolicy(ctx context.Context, who actor.Actor, in *policyPatch) (oncallservice.Policy, error) {
	current, err := a.OnCall.Policy(ctx, who, in.id())
	if err != nil {
		return current, err
	}
	if err := apply[oncallservice.Policy](a, in.Body, &current.PolicySpec); err != nil {
		return current, err
	}
	return a.OnCall.UpdatePolicy(ctx, who, in.id(), current.PolicySpec)
}

func (a *api) deletePolicy(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.OnCall.DeletePolicy(ctx, who, in.id())
}
