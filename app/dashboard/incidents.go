package dashboard

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const logPageSize = 50

func paging(c *fiber.Ctx) db.Paging { return db.Paging{Limit: logPageSize, Cursor: c.Query("cursor")} }

func (h handlers) incidentList(c *fiber.Ctx) error {
	show := c.Query("show")
	query := incidents.Query{Paging: paging(c)}
	if show == "open" || show == "resolved" {
		query.Open = new(show == "open")
	}
	found, err := h.Incidents.List(c.UserContext(), web.Actor(c), query)
	if err != nil {
		return err
	}
	return web.Render(c, views.Incidents(views.IncidentList{Items: found.Items, Show: show, Next: found.NextCursor}))
}

func (h handlers) incident(c *fiber.Ctx) error { return h.showIncident(c, ui.Form{}) }

func (h handlers) showIncident(c *fiber.Ctx, comment ui.Form) error {
	detail, err := h.Incidents.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	sent, err := h.Channels.Deliveries(c.UserContext(), web.Actor(c), channels.DeliveryQuery{IncidentID: detail.ID})
	if err != nil {
		return err
	}
	next, err := h.OnCall.NextSteps(c.UserContext(), web.Actor(c), detail.ID)
	if err != nil {
		return err
	}
	return web.Render(c, views.Incident(views.IncidentPage{Detail: detail, Deliveries: sent.Items, Next: next, Comment: comment}))
}
