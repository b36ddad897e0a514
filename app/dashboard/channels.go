package dashboard

import (
	"net/url"
	"strconv"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fields"
	"stillup/internal/service/channels"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const channelsPath = "/channels"

func (h handlers) channelList(c *fiber.Ctx) error { return h.showChannels(c, ui.Form{}) }

func (h handlers) showChannels(c *fiber.Ctx, capForm ui.Form) error {
	all, err := h.Channels.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	paid, err := h.Channels.PaidMessages(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	if capForm.Values == nil {
		capForm.Values = url.Values{"monthly_cap": {strconv.Itoa(paid.MonthlyCap)}}
	}
	return web.Render(c, views.Channels(all, paid, capForm))
}

func (h handlers) savePaidCap(c *fiber.Ctx, form ui.Form) error {
	spec := channels.PaidCap{MonthlyCap: -1} // an empty input is refused instead of being read as zero
	if err := fields.Decode(form.Values, &spec); err != nil {
		return err
	}
	return h.Channels.SetPaidCap(c.UserContext(), web.Actor(c), spec)
}

func (h handlers) setPaidCap(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.savePaidCap(c, form)
	if web.Refused(c, &form, err) {
		return h.showChannels(c, form)
	}
	return web.Outcome(c, err, channelsPath, "Cap saved.")
}

func (h handlers) resend(c *fiber.Ctx) error {
	_, err := h.Channels.Resend(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, web.Back(c, channelsPath), "The alert is being sent again.")
}

func (h handlers) channel(c *fiber.Ctx) error {
	stored, err := h.Channels.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	log, err := h.Channels.Deliveries(c.UserContext(), web.Actor(c), channels.DeliveryQuery{ChannelID: stored.ID, Paging: paging(c)})
	if err != nil {
		return err
	}
	return web.Render(c, views.Channel(stored, log))
}

func (h handlers) testChannel(c *fiber.Ctx) error {
	back := web.Back(c, channelsPath)
	sent, err := h.Channels.SendTest(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return web.Outcome(c, err, back, "")
	}
	if sent.Status != channels.Delivered {
		web.Flash(c, ui.Toast{Text: "The test was not delivered. " + ui.Sentence(sent.Error), Failed: true})
		return web.Redirect(c, back)
	}
	return web.Done(c, back, "The test was delivered.")
}

func (h handlers) deleteChannel(c *fiber.Ctx) error {
	err := h.Channels.Delete(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, channelsPath, "Channel deleted.")
}
