package dashboard

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/heartbeats"
	views "stillup/views/dashboard"
)

func (h handlers) heartbeat(c *fiber.Ctx, common views.MonitorPage) (err error) {
	ctx := c.UserContext()
	who := web.Actor(c)
	page := views.HeartbeatPage{MonitorPage: common, Snippet: c.Query("snippet"), WholeLog: c.Query("log") == "all"}
	page.Timing, err = heartbeats.TimingOf(&page.Monitor)
	if err != nil {
		return err
	}
	page.Log, err = h.Heartbeats.Log(ctx, who, page.ID)
	if err != nil {
		return err
	}
	if slug := page.Spec.Heartbeat.Slug; slug != "" && page.PingURL != "" {
		key, err := h.Heartbeats.PingKey(ctx, who)
		if err != nil {
			return err
		}
		page.SlugURL = h.Heartbeats.URL(pings.Handle{Token: key, Slug: slug})
	}
	return web.Render(c, views.Heartbeat(page))
}

func (h handlers) pingOutput(c *fiber.Ctx) error {
	number, err := c.ParamsInt("number")
	if err != nil {
		return fault.NotFound("output")
	}
	body, err := h.Heartbeats.Body(c.UserContext(), web.Actor(c), web.ID(c), int64(number))
	if err != nil {
		return err
	}
	c.Set(fiber.HeaderContentType, fiber.MIMETextPlainCharsetUTF8)
	c.Set(fiber.HeaderCacheControl, "no-store")
	return c.Send(body)
}

func (h handlers) rotateToken(c *fiber.Ctx) error {
	err := h.Heartbeats.SetToken(c.UserContext(), web.Actor(c), web.ID(c), "")
	return web.Outcome(c, err, views.MonitorURL(web.ID(c)), "The ping URL was replaced. Give the new one to the job.")
}

func (h handlers) previewSchedule(c *fiber.Ctx) error {
	return web.Render(c, views.SchedulePreview(web.Form(c), h.Store.Now()))
}
