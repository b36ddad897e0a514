package dashboard

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/alerts"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const channelsPath = "/channels"

func (h handlers) channelList(c *fiber.Ctx) error {
	channels, err := h.Alerts.Channels(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Channels(channels))
}

func (h handlers) channel(c *fiber.Ctx) error {
	stored, err := h.Alerts.Channel(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	log, err := h.Alerts.Deliveries(c.UserContext(), web.Actor(c), alerts.DeliveryQuery{ChannelID: stored.ID, Paging: paging(c)})
	if err != nil {
		return err
	}
	return web.Render(c, views.Channel(stored, log))
}

func (h handlers) testChannel(c *fiber.Ctx) error {
	back := web.Back(c, channelsPath)
	sent, err := h.Alerts.SendTest(c.UserContext(), web.Actor(c), web.ID(c))
	if err == nil && sent.Status != alerts.Delivered {
		web.Flash(c, ui.Toast{Text: "The test did not arrive. " + ui.Sentence(sent.Error), Failed: true})
		return web.Redirect(c, back)
	}
	return web.Outcome(c, err, back, "The test was delivered.")
}

func (h handlers) deleteChannel(c *fiber.Ctx) error {
	return web.Outcome(c, h.Alerts.DeleteChannel(c.UserContext(), web.Actor(c), web.ID(c)), channelsPath, "Channel deleted.")
}
