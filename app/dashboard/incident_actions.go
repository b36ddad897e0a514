package dashboard

import (
	"strconv"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fault"
	views "stillup/views/dashboard"
)

func (h handlers) mountIncidentActions(pages *web.Pages) {
	pages.Post("/incidents/acknowledge", h.acknowledgeAll)
	pages.Post("/incidents/:id", h.comment)
	pages.Post("/incidents/:id/acknowledge", h.acknowledge)
	pages.Post("/incidents/:id/resolve", h.resolve)
	pages.Post("/incidents/:id/snooze", h.snooze)
	pages.Post("/deliveries/:id/resend", h.resend)
}

func (h handlers) acknowledgeAll(c *fiber.Ctx) error {
	err := h.OnCall.AcknowledgeAll(c.UserContext(), web.Actor(c))
	return web.Outcome(c, err, web.Back(c, "/incidents"), "All open incidents acknowledged.")
}

func (h handlers) acknowledge(c *fiber.Ctx) error {
	err := h.OnCall.Acknowledge(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.IncidentURL(web.ID(c)), "Incident acknowledged.")
}

func (h handlers) resolve(c *fiber.Ctx) error {
	err := h.OnCall.Resolve(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.IncidentURL(web.ID(c)), "Incident resolved. If the monitor stays down, a new incident will open.")
}

func (h handlers) snooze(c *fiber.Ctx) error {
	minutes, err := strconv.Atoi(c.Query("minutes"))
	if err != nil {
		return fault.Invalid("minutes", "must be a whole number")
	}
	done := "Incident snoozed."
	if minutes == 0 {
		done = "The snooze has ended."
	}
	err = h.OnCall.Snooze(c.UserContext(), web.Actor(c), web.ID(c), minutes)
	return web.Outcome(c, err, views.IncidentURL(web.ID(c)), done)
}

func (h handlers) comment(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.OnCall.Comment(c.UserContext(), web.Actor(c), web.ID(c), form.Get("text"))
	if web.Refused(c, &form, err) {
		return h.showIncident(c, form)
	}
	return web.Outcome(c, err, views.IncidentURL(web.ID(c)), "Comment added.")
}
