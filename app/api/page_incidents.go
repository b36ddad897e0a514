package api

import (
	"cmp"
	"context"
	"slices"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/statuspages"
)

// Notifying lets a caller make a change without notifying subscribers.
type Notifying struct {
	Notify bool `query:"notify" default:"true" doc:"Whether subscribers are notified."`
}

func (n Notifying) notification() statuspages.Notification { return statuspages.Notification(n.Notify) }

type (
	pageIncidentBody struct {
		ByID
		Notifying
		Body statuspage.IncidentSpec
	}
	pageIncidentPatch struct {
		InPage
		Notifying
		Body Patch[statuspage.IncidentSpec]
	}
	publishBody struct {
		ByID
		Notifying
		Body struct {
			IncidentID string            `json:"incident_id" doc:"The id of an incident from /v1/incidents. Its times are published, but never its cause."`
			Title      string            `json:"title,omitempty"`
			Impact     statuspage.Impact `json:"impact,omitempty" enum:"none,minor,major,critical"`
			Body       string            `json:"body,omitempty" doc:"The first update, in Markdown."`
		}
	}
	updateBody struct {
		InPage
		Notifying
		Body statuspage.IncidentUpdate
	}
	updatePatch struct {
		InPage
		UpdateID string `path:"update_id"`
		Body     Patch[statuspage.IncidentUpdate]
	}
)

func (a *api) pageIncidentRoutes() {

	route(a, "GET /status-pages/{id}/incidents", "List a page's incidents, newest first", a.listPageIncidents)
	route(a, "POST /status-pages/{id}/incidents 201", "Create an incident on a status page", a.createPageIncident)
	route(a, "POST /status-pages/{id}/publish 201", "Publish a monitor's incident", a.publishIncident)
	route(a, "GET /status-pages/{id}/incidents/{item_id}", "Get a page's incident", a.getPageIncident)
	route(a, "PATCH /status-pages/{id}/incidents/{item_id}", "Edit an incident or add its post-mortem", a.patchPageIncident)
	route(a, "DELETE /status-pages/{id}/incidents/{item_id}", "Delete an incident from its page", a.deletePageIncident)
	route(a, "POST /status-pages/{id}/incidents/{item_id}/updates 201", "Post an update", a.postUpdate)
	route(a, "PATCH /status-pages/{id}/incidents/{item_id}/updates/{update_id}", "Edit or backdate an update", a.patchUpdate)
}

func (a *api) publishIncident(ctx context.Context, who actor.Actor, in *publishBody) (statuspage.Incident, error) {
	return a.StatusPages.Publish(ctx, who, in.id(), parseID(in.Body.IncidentID), in.notification(), func(draft *statuspage.IncidentSpec) {
		draft.Title = cmp.Or(in.Body.Title, draft.Title)
		draft.Impact = cmp.Or(in.Body.Impact, draft.Impact)
		draft.Updates[0].Body = cmp.Or(in.Body.Body, draft.Updates[0].Body)
	})
}

func (a *api) patchUpdate(ctx context.Context, who actor.Actor, in *updatePatch) (statuspage.Incident, error) {
	id := parseID(in.UpdateID)
	edit := func(spec *statuspage.IncidentSpec) error {
		i := slices.IndexFunc(spec.Updates, func(u statuspage.IncidentUpdate) bool { return u.ID == id })
		if i < 0 {
			return fault.NotFound("update")
		}
		if err := apply[statuspage.IncidentUpdate](a, in.Body, &spec.Updates[i]); err != nil {
			return err
		}
		spec.Updates[i].ID = id
		return spec.Updates[i].Normalize(a.Now())
	}
	return a.StatusPages.UpdateIncident(ctx, who, in.id(), in.item(), statuspages.SkipSubscribers, edit)
}

func (a *api) listPageIncidents(ctx context.Context, who actor.Actor, in *pagedInPage) (List[statuspage.Incident], error) {
	page, err := a.StatusPages.ListIncidents(ctx, who, in.id(), in.paging())
	return listOf(page), err
}

func (a *api) createPageIncident(ctx context.Context, who actor.Actor, in *pageIncidentBody) (statuspage.Incident, error) {
	return a.StatusPages.CreateIncident(ctx, who, in.id(), in.Body, in.notification())
}

func (a *api) getPageIncident(ctx context.Context, who actor.Actor, in *InPage) (statuspage.Incident, error) {
	return a.StatusPages.Incident(ctx, who, in.id(), in.item())
}

func (a *api) patchPageIncident(ctx context.Context, who actor.Actor, in *pageIncidentPatch) (statuspage.Incident, error) {
	return a.StatusPages.UpdateIncident(ctx, who, in.id(), in.item(), in.notification(), func(spec *statuspage.IncidentSpec) error {
		return apply[statuspage.Incident](a, in.Body, spec)
	})
}

func (a *api) deletePageIncident(ctx context.Context, who actor.Actor, in *InPage) (none, error) {
	return none{}, a.StatusPages.DeleteIncident(ctx, who, in.id(), in.item())
}

func (a *api) postUpdate(ctx context.Context, who actor.Actor, in *updateBody) (statuspage.Incident, error) {
	return a.StatusPages.PostUpdate(ctx, who, in.id(), in.item(), in.Body, in.notification())
}
