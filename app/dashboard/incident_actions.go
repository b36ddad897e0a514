package dashboard

import (
	"strconv"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fault"
	views "stillup/views/dashboard"
)

func (h handlers) mountResponses(pages *web.Pages) {
	pages.Post("/incidents/acknowledge", h.acknowledgeAll)
	pages.Post("/incidents/:id", h.comment)
	pages.Post("/incidents/:id/acknowledge", h.acknowledge)
	pages.Post("/incidents/:id/resolve", h.resolve)
	pages.Post("/incidents/:id/snooze", h.snooze)
	pages.Post("/deliveries/:id/resend", h.resend)
	pages.Post("/channels", h.setPaidCap)
}

func (h handlers) acknowledgeAll(c *fiber.Ctx) error {
	return web.Outcome(c, h.OnCall.AcknowledgeAll(c.UserContext(), web.Actor(c)), web.Back(c, "/incidents"), "All acknowledged.")
}

func (h handlers) acknowledge(c *fiber.Ctx) error {
	return web.Outcome(c, h.OnCall.Acknowledge(c.UserContext(), web.Actor(c), web.ID(c)), views.IncidentURL(web.ID(c)), "Acknowledged.")
}

func (h handlers) resolve(c *fiber.Ctx) error {
	err := h.OnCall.Resolve(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.IncidentURL(web.ID(c)), "Resolved. If the monitor stays down, a new incident will open.")
}

func (h handlers) snooze(c *fiber.Ctx) error {
	minutes, err := strconv.Atoi(c.Query("minutes"))
	if err != nil {
		return fault.Invalid("minutes", "must be a whole number")
	}
	done := "Snoozed."
	if minutes == 0 {
		done = "The snooze has ended."
	}
	return web.Outcome(c, h.OnCall.Snooze(c.UserContext(), web.Actor(c), web.ID(c), minutes), views.IncidentURL(web.ID(c)), done)
}

func (h handlers) comment(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.OnCall.Comment(c.UserContext(), web.Actor(c), web.ID(c), form.Get("text"))
	if web.Refused(c, &form, err) {
		return h.showIncident(c, form)
	}
	return web.Outcome(c, err, views.IncidentURL(web.ID(c)), "Comment added.")
}
