package api

import (
	"context"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
)

// StatusPage is a page's settings, without its password.
type StatusPage struct {
	statuspages.Page
	// These two are included in responses even when they are empty.
	Components []statuspage.Component `json:"components"`
	Monitors   []uuid.UUID            `json:"monitors"`
}

func statusPageOf(p statuspages.Page) StatusPage {
	return StatusPage{Page: p, Components: db.Array(p.Components), Monitors: p.MonitorIDs()}
}

// PageStatus is a page's current status.
type PageStatus struct {
	Status     statuspage.Status `json:"status" enum:"operational,no_data,under_maintenance,degraded_performance,partial_outage,major_outage"`
	Headline   string            `json:"headline"`
	Components []ComponentStatus `json:"components"`
}

// ComponentStatus is one component's current status.
type ComponentStatus struct {
	ID     uuid.UUID         `json:"id"`
	Name   string            `json:"name"`
	Status statuspage.Status `json:"status" enum:"operational,no_data,under_maintenance,degraded_performance,partial_outage,major_outage"`
	Uptime *float64          `json:"uptime_percent" doc:"The uptime over the last 90 days, rounded down. It is null if there is no data."`
}

// InPage names one thing of a page in the path.
type InPage struct {
	ByID
	Item string `path:"item_id"`
}

func (p InPage) item() uuid.UUID { return parseID(p.Item) }

// The OpenAPI schema of an inline Body is named after its type here, so these names are public.
type (
	pageBody  struct{ Body statuspage.Spec }
	pagePatch struct {
		ByID
		Body Patch[statuspage.Spec]
	}
	pagedInPage struct {
		ByID
		Paged
	}
	logoBody struct {
		ByID
		Body struct {
			Image []byte `json:"image" doc:"A PNG, JPEG, WebP, GIF or SVG of at most 256 KB, in base64."`
		}
	}
	componentStatusBody struct {
		InPage
		Body struct {
			Status statuspage.Status `json:"status" enum:"operational,degraded_performance,partial_outage,major_outage,under_maintenance"`
		}
	}
	subscriberBody struct {
		ByID
		Body subscribers.Spec
	}
)

func (a *api) statusPageRoutes() {
	route(a, "GET /status-pages", "List status pages, oldest first", a.listPages)
	route(a, "POST /status-pages 201", "Create a status page", a.createPage)
	route(a, "GET /status-pages/{id}", "Get a status page", a.getPage)
	route(a, "PATCH /status-pages/{id}", "Update a status page", a.patchPage)
	route(a, "DELETE /status-pages/{id}", "Delete a status page with its incidents and subscribers", a.deletePage)
	route(a, "GET /status-pages/{id}/status", "Get a status page's current status", a.pageStatus)
	route(a, "PATCH /status-pages/{id}/components/{item_id}", "Set the status of a manual component", a.setComponentStatus)
	route(a, "PUT /status-pages/{id}/logo", "Set the logo", a.setLogo)
	route(a, "DELETE /status-pages/{id}/logo", "Remove the logo", a.removeLogo)
	route(a, "POST /status-pages/{id}/domain/verify", "Verify the custom domain's DNS record", a.verifyDomain)
	a.pageIncidentRoutes()
	a.subscriberRoutes()
}

func (a *api) listPages(ctx context.Context, who actor.Actor, in *Paged) (list List[StatusPage], err error) {
	all, err := a.StatusPages.List(ctx, who)
	if err != nil {
		return list, err
	}
	page, err := pageThrough(*in, all, func(p statuspages.Page) uuid.UUID { return p.ID })
	return convertList(page, statusPageOf), err
}

func (a *api) pageStatus(ctx context.Context, who actor.Actor, in *ByID) (out PageStatus, err error) {
	page, err := a.StatusPages.Get(ctx, who, in.id())
	if err != nil {
		return out, err
	}
	board, err := a.StatusPages.Board(ctx, &page)
	if err != nil {
		return out, err
	}
	out = PageStatus{Status: board.Status, Headline: board.Headline, Components: make([]ComponentStatus, len(board.Rows))}
	for i, row := range board.Rows {
		out.Components[i] = ComponentStatus{ID: row.ID, Name: row.Name, Status: row.Now}
		if row.Uptime.Observed() {
			out.Components[i].Uptime = new(row.Uptime.Percent(3))
		}
	}
	return out, nil
}

func (a *api) createPage(ctx context.Context, who actor.Actor, in *pageBody) (StatusPage, error) {
	page, err := a.StatusPages.Create(ctx, who, in.Body)
	return statusPageOf(page), err
}

func (a *api) getPage(ctx context.Context, who actor.Actor, in *ByID) (StatusPage, error) {
	page, err := a.StatusPages.Get(ctx, who, in.id())
	return statusPageOf(page), err
}

func (a *api) patchPage(ctx context.Context, who actor.Actor, in *pagePatch) (StatusPage, error) {
	edit := func(spec *statuspage.Spec) error { return apply[StatusPage](a, in.Body, spec) }
	page, err := a.StatusPages.Update(ctx, who, in.id(), edit)
	return statusPageOf(page), err
}

func (a *api) deletePage(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.StatusPages.Delete(ctx, who, in.id())
}

func (a *api) setComponentStatus(ctx context.Context, who actor.Actor, in *componentStatusBody) (StatusPage, error) {
	page, err := a.StatusPages.SetStatus(ctx, who, in.id(), in.item(), in.Body.Status)
	return statusPageOf(page), err
}

func (a *api) setLogo(ctx context.Context, who actor.Actor, in *logoBody) (none, error) {
	return none{}, a.StatusPages.SetLogo(ctx, who, in.id(), in.Body.Image)
}

func (a *api) removeLogo(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.StatusPages.SetLogo(ctx, who, in.id(), nil)
}

func (a *api) verifyDomain(ctx context.Context, who actor.Actor, in *ByID) (StatusPage, error) {
	page, err := a.StatusPages.VerifyDomain(ctx, who, in.id())
	return statusPageOf(page), err
}
