// Package operator serves the pages of those who run the instance.
package operator

import (
	"net/url"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/lib/fields"
	"stillup/internal/service/operator"
	views "stillup/views/operator"
)

const workspacesPerPage = 50

// Services is what the handlers of this package use.
type Services struct {
	Operator   *operator.Service
	InviteOnly bool
}

type handlers struct{ Services }

// Mount adds the routes.
func Mount(pages *web.Pages, services Services) {
	h := handlers{Services: services}
	pages.Get("/operator", h.overview)
	pages.Post("/operator/signup", h.setSignUp)
	pages.Get("/operator/workspaces", h.workspaces)
	pages.Get("/operator/workspaces/:id", func(c *fiber.Ctx) error { return h.showWorkspace(c, views.WorkspacePage{}) })
	pages.Post("/operator/workspaces/:id/quotas", h.setQuotas)
	pages.Post("/operator/workspaces/:id/suspend", h.suspend)
	pages.Post("/operator/workspaces/:id/reinstate", h.reinstate)
}

func (h handlers) overview(c *fiber.Ctx) error {
	mode, err := h.Operator.SignUp(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	overview, err := h.Operator.Overview(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Overview(overview, mode, h.InviteOnly))
}

func (h handlers) setSignUp(c *fiber.Ctx) error {
	err := h.Operator.SetSignUp(c.UserContext(), web.Actor(c), web.Form(c).Get("mode"))
	return web.Outcome(c, err, "/operator", "Sign-up setting saved.")
}

func (h handlers) workspaces(c *fiber.Ctx) error {
	form := web.Form(c)
	paging := db.Paging{Limit: workspacesPerPage, Cursor: form.Get("cursor")}
	page, err := h.Operator.Tenants(c.UserContext(), web.Actor(c), form.Get("q"), paging)
	if err != nil {
		return err
	}
	return web.Render(c, views.Workspaces(form, page))
}

func (h handlers) showWorkspace(c *fiber.Ctx, page views.WorkspacePage) (err error) {
	if err := operator.Require(web.Actor(c)); err != nil {
		return err
	}
	page.Usage, err = h.Operator.Usage(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	if page.Quotas.Values == nil {
		page.Quotas.Values = fields.Encode(new(operator.OverridesIn(page.Usage.Workspace)))
	}
	return web.Render(c, views.Workspace(page))
}

func (h handlers) saveQuotas(c *fiber.Ctx, values url.Values) error {
	var overrides operator.Overrides
	if err := fields.Decode(values, &overrides); err != nil {
		return err
	}
	return h.Operator.SetQuotas(c.UserContext(), web.Actor(c), web.ID(c), overrides)
}

func (h handlers) setQuotas(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.saveQuotas(c, form.Values)
	if web.Refused(c, &form, err) {
		return h.showWorkspace(c, views.WorkspacePage{Quotas: form})
	}
	return web.Outcome(c, err, views.WorkspaceURL(web.ID(c)), "Quotas saved.")
}

func (h handlers) suspend(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Operator.Suspend(c.UserContext(), web.Actor(c), web.ID(c), form.Get("reason"))
	if web.Refused(c, &form, err) {
		return h.showWorkspace(c, views.WorkspacePage{Suspension: form})
	}
	return web.Outcome(c, err, views.WorkspaceURL(web.ID(c)), "Workspace suspended.")
}

func (h handlers) reinstate(c *fiber.Ctx) error {
	err := h.Operator.Reinstate(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.WorkspaceURL(web.ID(c)), "Workspace reinstated.")
}
