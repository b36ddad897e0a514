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
	// These two stand in replies even when empty.
	Components []statuspage.Component `json:"components"`
	Monitors   []uuid.UUID            `json:"monitors"`
}

func statusPageOf(p statuspages.Page) StatusPage {
	return StatusPage{Page: p, Components: db.Array(p.Components), Monitors: p.MonitorIDs()}
}

func replyWithPage(p statuspages.Page, err error) (StatusPage, error) { return statusPageOf(p), err }

// PageStatus is what a page says now.
type PageStatus struct {
	Status     statuspage.Status `json:"status" enum:"operational,no_data,under_maintenance,degraded_performance,partial_outage,major_outage"`
	Headline   string            `json:"headline"`
	Components []ComponentStatus `json:"components"`
}

// ComponentStatus is how one component is doing.
type ComponentStatus struct {
	ID     uuid.UUID         `json:"id"`
	Name   string            `json:"name"`
	Status statuspage.Status `json:"status" enum:"operational,no_data,under_maintenance,degraded_performance,partial_outage,major_outage"`
	Uptime *float64          `json:"uptime_percent" doc:"Over 90 days, rounded down; null without data."`
}

// InPage names one thing of a page in the path.
type InPage struct {
	ByID
	Item string `path:"item_id"`
}

func (p InPage) item() uuid.UUID { return parseID(p.Item) }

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
	route(a, "POST /status-pages 201", "Create a status page", func(ctx context.Context, who actor.Actor, in *pageBody) (StatusPage, error) {
		return replyWithPage(a.StatusPages.Create(ctx, who, in.Body))
	})
	route(a, "GET /status-pages/{id}", "Get a status page", func(ctx context.Context, who actor.Actor, in *ByID) (StatusPage, error) {
		return replyWithPage(a.StatusPages.Get(ctx, who, in.id()))
	})
	route(a, "PATCH /status-pages/{id}", "Change a status page", func(ctx context.Context, who actor.Actor, in *pagePatch) (StatusPage, error) {
		return replyWithPage(a.StatusPages.Update(ctx, who, in.id(), func(spec *statuspage.Spec) error { return apply[StatusPage](a, in.Body, spec) }))
	})
	route(a, "DELETE /status-pages/{id}", "Delete a status page with its incidents and subscribers", func(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
		return none{}, a.StatusPages.Delete(ctx, who, in.id())
	})
	route(a, "GET /status-pages/{id}/status", "Get what a status page says now", a.pageStatus)
	route(a, "PATCH /status-pages/{id}/components/{item_id}", "Set a component that has no monitor", func(ctx context.Context, who actor.Actor, in *componentStatusBody) (StatusPage, error) {
		return replyWithPage(a.StatusPages.SetStatus(ctx, who, in.id(), in.item(), in.Body.Status))
	})
	route(a, "PUT /status-pages/{id}/logo", "Set the logo", func(ctx context.Context, who actor.Actor, in *logoBody) (none, error) {
		return none{}, a.StatusPages.SetLogo(ctx, who, in.id(), in.Body.Image)
	})
	route(a, "DELETE /status-pages/{id}/logo", "Remove the logo", func(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
		return none{}, a.StatusPages.SetLogo(ctx, who, in.id(), nil)
	})
	route(a, "POST /status-pages/{id}/domain/verify", "Look for the domain's DNS record, and serve the domain if it is there", func(ctx context.Context, who actor.Actor, in *ByID) (StatusPage, error) {
		return replyWithPage(a.StatusPages.VerifyDomain(ctx, who, in.id()))
	})
	a.pageIncidentRoutes()
	a.subscriberRoutes()
}

func (a *api) subscriberRoutes() {
	route(a, "GET /status-pages/{id}/subscribers", "List subscribers, oldest first", func(ctx context.Context, who actor.Actor, in *pagedInPage) (List[subscribers.Subscriber], error) {
		page, err := a.Subscribers.List(ctx, who, in.id(), in.paging())
		return listOf(page), err
	})
	route(a, "POST /status-pages/{id}/subscribers 201", "Add a webhook, or ask a mail address to confirm", func(ctx context.Context, who actor.Actor, in *subscriberBody) (subscribers.Subscriber, error) {
		return a.Subscribers.Add(ctx, who, in.id(), in.Body)
	})
	route(a, "DELETE /status-pages/{id}/subscribers/{item_id}", "Remove a subscriber", func(ctx context.Context, who actor.Actor, in *InPage) (none, error) {
		return none{}, a.Subscribers.Remove(ctx, who, in.id(), in.item())
	})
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
		out.Components[i] = (ComponentStatus{ID: row.ID, Name: row.Name, Status: row.Now})
		if row.Uptime.Observed() {
			out.Components[i].Uptime = new(row.Uptime.Percent(3))
		}
	}
	return out, nil
}
