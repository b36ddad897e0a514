// Package operator serves the pages of those who run the instance.
package operator

import (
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
	pages.Get("/operator/workspaces/:id", func(c *fiber.Ctx) error { return h.show(c, views.WorkspacePage{}) })
	pages.Post("/operator/workspaces/:id/quotas", h.setQuotas)
	pages.Post("/operator/workspaces/:id/suspend", h.suspend)
	pages.Post("/operator/workspaces/:id/reinstate", h.reinstate)
}

func (h handlers) overview(c *fiber.Ctx) error {
	mode, err := h.Operator.SignUp(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	condition, err := h.Operator.Overview(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Overview(condition, mode, h.InviteOnly))
}

func (h handlers) setSignUp(c *fiber.Ctx) error {
	return web.Outcome(c, h.Operator.SetSignUp(c.UserContext(), web.Actor(c), web.Form(c).Get("mode")), "/operator", "Sign-up changed.")
}

func (h handlers) workspaces(c *fiber.Ctx) error {
	form := web.Form(c)
	page, err := h.Operator.Tenants(c.UserContext(), web.Actor(c), form.Get("q"), db.Paging{Limit: workspacesPerPage, Cursor: form.Get("cursor")})
	if err != nil {
		return err
	}
	return web.Render(c, views.Workspaces(form, page))
}

func (h handlers) show(c *fiber.Ctx, page views.WorkspacePage) (err error) {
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

func (h handlers) setQuotas(c *fiber.Ctx) error {
	form := web.Form(c)
	var overrides operator.Overrides
	err := fields.Decode(form.Values, &overrides)
	if err == nil {
		err = h.Operator.SetQuotas(c.UserContext(), web.Actor(c), web.ID(c), overrides)
	}
	if web.Refused(c, &form, err) {
		return h.show(c, views.WorkspacePage{Quotas: form})
	}
	return web.Outcome(c, err, views.WorkspaceURL(web.ID(c)), "Quotas saved.")
}

func (h handlers) suspend(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Operator.Suspend(c.UserContext(), web.Actor(c), web.ID(c), form.Get("reason"))
	if web.Refused(c, &form, err) {
		return h.show(c, views.WorkspacePage{Suspension: form})
	}
	return web.Outcome(c, err, views.WorkspaceURL(web.ID(c)), "Workspace suspended.")
}

func (h handlers) reinstate(c *fiber.Ctx) error {
	return web.Outcome(c, h.Operator.Reinstate(c.UserContext(), web.Actor(c), web.ID(c)), views.WorkspaceURL(web.ID(c)), "Workspace reinstated.")
}
