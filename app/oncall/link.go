package oncall

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fault"
	"stillup/internal/service/channels"
	views "stillup/views/oncall"
	"stillup/views/ui"
)

// grant prefers a signed-in member's name to that of the channel that the link came through.
func (h handlers) grant(c *fiber.Ctx) (channels.Grant, error) {
	c.Set("X-Robots-Tag", "noindex")
	grant, err := h.Channels.OpenLink(c.UserContext(), c.Params("token"))
	if err != nil {
		return channels.Grant{}, err
	}
	who := web.Actor(c)
	if who.WorkspaceID == grant.Who.WorkspaceID {
		grant.Who.Name = who.Name
	}
	return grant, nil
}

// link changes nothing, because email scanners and chat previews fetch every URL that they see.
func (h handlers) link(c *fiber.Ctx) error {
	grant, err := h.grant(c)
	if err != nil {
		return err
	}
	return h.showLink(c, grant, ui.Form{})
}

func (h handlers) showLink(c *fiber.Ctx, grant channels.Grant, form ui.Form) error {
	found, err := h.Incidents.Some(c.UserContext(), grant.Who, grant.Incidents)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return fault.NotFound("incident")
	}
	return web.Render(c, views.Link(found, grant.Who.Name, form))
}

func (h handlers) actOnLink(c *fiber.Ctx) error {
	grant, err := h.grant(c)
	if err != nil {
		return err
	}
	ctx := c.UserContext()
	form := web.Form(c)
	done := ""
	action := form.Get("action")
	single := len(grant.Incidents) == 1
	switch {
	case action == "acknowledge":
		done = "Incident acknowledged."
		err = h.OnCall.Acknowledge(ctx, grant.Who, grant.Incidents...)
	case action == "resolve" && single:
		done = "Incident resolved."
		err = h.OnCall.Resolve(ctx, grant.Who, grant.Incidents[0])
	case action == "comment" && single:
		done = "Comment added."
		err = h.OnCall.Comment(ctx, grant.Who, grant.Incidents[0], form.Get("text"))
	default:
		err = fiber.ErrBadRequest
	}
	if web.Refused(c, &form, err) {
		return h.showLink(c, grant, form)
	}
	return web.Outcome(c, err, c.Path(), done)
}
