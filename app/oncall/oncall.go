// Package oncall serves the pages of rotations, escalation policies and contact
// methods, and those that an alert's signed link leads to.
package oncall

import (
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	"stillup/internal/service/oncall"
	views "stillup/views/oncall"
	"stillup/views/ui"
)

// Services is what the handlers of this package use.
type Services struct {
	Channels  *channels.Service
	Incidents *incidents.Service
	OnCall    *oncall.Service
	Now       func() time.Time
}

type handlers struct{ Services }

// Mount adds the routes.
func Mount(pages *web.Pages, services Services) {
	h := handlers{Services: services}
	pages.Get(views.Home, h.overview)

	pages.Get("/on-call/rotations/new", h.newRotation)
	pages.Post("/on-call/rotations/new", h.submitRotation)
	pages.Get("/on-call/rotations/:id", h.rotation)
	pages.Get("/on-call/rotations/:id/edit", h.editRotation)
	pages.Post("/on-call/rotations/:id/edit", h.submitRotation)
	pages.Post("/on-call/rotations/:id/delete", h.deleteRotation)
	pages.Post("/on-call/rotations/:id/reset-calendar", h.resetCalendar)
	pages.Post("/on-call/rotations/:id", h.addOverride)
	pages.Post("/on-call/rotations/:id/overrides/:override/delete", h.deleteOverride)

	pages.Get("/on-call/policies/new", h.newPolicy)
	pages.Post("/on-call/policies/new", h.submitPolicy)
	pages.Get("/on-call/policies/:id/edit", h.editPolicy)
	pages.Post("/on-call/policies/:id/edit", h.submitPolicy)
	pages.Post("/on-call/policies/:id/delete", h.deletePolicy)

	pages.Get(views.ContactsPath, h.contacts)
	pages.Post(views.ContactsPath, h.addContact)
	pages.Post(views.ContactsPath+"/:id/verify", h.verifyContact)
	pages.Post(views.ContactsPath+"/:id/code", h.sendCode)
	pages.Post(views.ContactsPath+"/:id/delete", h.deleteContact)

	open := pages.Visitors()
	open.Get(channels.LinkPath+":token", h.link)
	open.Post(channels.LinkPath+":token", h.actOnLink)
	open.Get(oncall.CalendarPath+":token.ics", h.calendar)
}

func (h handlers) overview(c *fiber.Ctx) (err error) {
	var page views.OverviewPage
	page.Team, err = h.team(c)
	if err != nil {
		return err
	}
	page.Policies, err = h.OnCall.Policies(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	page.Broken, err = h.Channels.BrokenContacts(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	page.Now = h.Now()
	return web.Render(c, views.Overview(page))
}

func (h handlers) team(c *fiber.Ctx) (team views.Team, err error) {
	ctx := c.UserContext()
	who := web.Actor(c)
	team.People, err = h.OnCall.People(ctx, who)
	if err != nil {
		return team, err
	}
	team.Rotations, err = h.OnCall.Rotations(ctx, who)
	if err != nil {
		return team, err
	}
	channels, err := h.Channels.List(ctx, who)
	if err != nil {
		return team, err
	}
	for _, channel := range channels {
		team.Channels = append(team.Channels, ui.Option{Value: channel.ID.String(), Label: channel.Name})
	}
	return team, nil
}

func editing(c *fiber.Ctx) bool { return c.Params("id") != "" }
