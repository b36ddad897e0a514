package dashboard

import (
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/lib/fault"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const listPath = "/monitors"

// singleAction handles a button on one monitor's page.
func (h handlers) singleAction(action string) fiber.Handler {
	return func(c *fiber.Ctx) error {
		id := web.ID(c)
		if action == "delete" {
			return h.act(c, action, []uuid.UUID{id}, listPath)
		}
		return h.act(c, action, []uuid.UUID{id}, views.MonitorURL(id))
	}
}

func (h handlers) bulkAction(c *fiber.Ctx) error {
	form := web.Form(c)
	back := web.Back(c, listPath)
	ids, err := parseIDs(form.Values["id"])
	if err != nil {
		return web.Outcome(c, err, back, "")
	}
	return h.act(c, form.Get("action"), ids, back)
}

// parseIDs accepts at most one page of monitors, which also keeps the undo link small enough for a cookie.
func parseIDs(typed []string) (ids []uuid.UUID, err error) {
	if len(typed) == 0 || len(typed) > views.MonitorsPerPage {
		return nil, fault.Conflict("select 1 to %d monitors first", views.MonitorsPerPage)
	}
	ids = make([]uuid.UUID, len(typed))
	for i := range typed {
		ids[i], err = uuid.Parse(typed[i])
		if err != nil {
			return nil, fault.NotFound("monitor")
		}
	}
	return ids, nil
}

func (h handlers) act(c *fiber.Ctx, action string, ids []uuid.UUID, back string) error {
	ctx := c.UserContext()
	who := web.Actor(c)
	count := ui.Count(len(ids), "monitor")
	switch action {
	case "pause":
		err := h.Monitors.SetPaused(ctx, who, ids, true)
		return web.Outcome(c, err, back, "Paused "+count+".")
	case "resume":
		err := h.Monitors.SetPaused(ctx, who, ids, false)
		return web.Outcome(c, err, back, "Resumed "+count+".")
	case "tag":
		err := h.Monitors.Tag(ctx, who, ids, web.Form(c).Get("tag"), true)
		return web.Outcome(c, err, back, "Tagged "+count+".")
	case "untag":
		err := h.Monitors.Tag(ctx, who, ids, web.Form(c).Get("tag"), false)
		return web.Outcome(c, err, back, "Removed the tag from "+count+".")
	case "check":
		return h.checkNow(c, ids, back)
	case "delete":
		if err := h.Monitors.Delete(ctx, who, ids); err != nil {
			return err
		}
		undo := listPath + "/restore?ids=" + strings.Join(uuid.UUIDs(ids).Strings(), ",")
		web.Flash(c, ui.Toast{Text: "Deleted " + count + ".", Undo: undo})
		return web.Redirect(c, back)
	default:
		return fault.Invalid("action", "is not one of the choices")
	}
}

// checkNow skips monitors that cannot be checked, such as paused ones, unless none can.
func (h handlers) checkNow(c *fiber.Ctx, ids []uuid.UUID, back string) error {
	var refusal error
	checked := 0
	for _, id := range ids {
		err := h.Monitors.CheckNow(c.UserContext(), web.Actor(c), id)
		switch {
		case err == nil:
			checked++
		case fault.Is(err, fault.CodeConflict):
			refusal = err
		default:
			return web.Outcome(c, err, back, "")
		}
	}
	if checked > 0 {
		refusal = nil
	}
	return web.Outcome(c, refusal, back, "Checking "+ui.Count(checked, "monitor")+" now.")
}

func (h handlers) restore(c *fiber.Ctx) error {
	back := web.Back(c, listPath)
	ids, err := parseIDs(strings.Split(c.Query("ids"), ","))
	if err != nil {
		return web.Outcome(c, err, back, "")
	}
	err = h.Monitors.Restore(c.UserContext(), web.Actor(c), ids)
	return web.Outcome(c, err, back, "Restored "+ui.Count(len(ids), "monitor")+".")
}
