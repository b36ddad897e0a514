package account

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	views "stillup/views/account"
)

const membersPath = "/settings/members"

func (h handlers) members(c *fiber.Ctx) error { return h.showMembers(c, views.MembersPage{}) }

func (h handlers) showMembers(c *fiber.Ctx, page views.MembersPage) (err error) {
	page.Me = web.Actor(c)
	page.Members, err = h.Accounts.Members(c.UserContext(), page.Me)
	if err != nil {
		return err
	}
	if web.Frame(c).CanManage {
		page.Invitations, err = h.Accounts.Invitations(c.UserContext(), page.Me)
		if err != nil {
			return err
		}
	}
	return web.Render(c, views.Members(page))
}

func (h handlers) invite(c *fiber.Ctx) error {
	form := web.Form(c)
	link, emailed, err := h.Accounts.Invite(c.UserContext(), web.Session(c), form.Get("email"), actor.Role(form.Get("role")))
	if web.Refused(c, &form, err) {
		return h.showMembers(c, views.MembersPage{Form: form})
	}
	if err != nil {
		return err
	}
	return h.showMembers(c, views.MembersPage{Link: link, Mailed: emailed})
}

func (h handlers) setRole(c *fiber.Ctx) error {
	err := h.Accounts.SetRole(c.UserContext(), web.Actor(c), web.ID(c), actor.Role(web.Form(c).Get("role")))
	return web.Outcome(c, err, membersPath, "Role changed.")
}

func (h handlers) removeMember(c *fiber.Ctx) error {
	err := h.Accounts.RemoveMember(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, membersPath, "Member removed.")
}

func (h handlers) revokeInvitation(c *fiber.Ctx) error {
	err := h.Accounts.RevokeInvitation(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, membersPath, "Invitation revoked.")
}
