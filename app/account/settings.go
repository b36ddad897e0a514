package account

import (
	"strconv"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/accounts"
	views "stillup/views/account"
	"stillup/views/ui"
)

const (
	profilePath   = "/settings/account"
	workspacePath = "/settings/workspace"
	keysPath      = "/settings/api-keys"
)

func (h handlers) settings(c *fiber.Ctx) error { return web.Redirect(c, profilePath) }

func (h handlers) profile(c *fiber.Ctx) error { return h.showProfile(c, ui.Form{}) }

func (h handlers) showProfile(c *fiber.Ctx, form ui.Form) error {
	devices, err := h.Accounts.Devices(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	methods, err := h.Accounts.Methods(c.UserContext(), web.Session(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Profile(web.Session(c), methods, devices, form))
}

func (h handlers) changePassword(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.ChangePassword(c.UserContext(), web.Session(c), form.Get("current_password"), form.Get("password"))
	if web.Refused(c, &form, err) {
		return h.showProfile(c, form)
	}
	return web.Outcome(c, err, profilePath, "Password changed.")
}

func (h handlers) setTheme(c *fiber.Ctx) error {
	h.pages.SetTheme(c, web.Form(c).Get("theme"))
	return web.Redirect(c, profilePath)
}

func (h handlers) endSession(c *fiber.Ctx) error {
	err := h.Accounts.Logout(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, profilePath, "That device is signed out.")
}

func (h handlers) keys(c *fiber.Ctx) error { return h.showKeys(c, views.KeysPage{}) }

func (h handlers) showKeys(c *fiber.Ctx, page views.KeysPage) (err error) {
	page.Keys, err = h.Accounts.Keys(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Keys(page))
}

func (h handlers) createKey(c *fiber.Ctx) error {
	form := web.Form(c)
	days, _ := strconv.Atoi(form.Get("days"))
	in := accounts.NewKey{Name: form.Get("name"), ReadOnly: form.Get("access") == "read", Days: days}
	key, err := h.Accounts.CreateKey(c.UserContext(), web.Actor(c), in)
	if web.Refused(c, &form, err) {
		return h.showKeys(c, views.KeysPage{Form: form})
	}
	if err != nil {
		return err
	}
	return h.showKeys(c, views.KeysPage{Created: key, URL: h.PublicURL})
}

func (h handlers) revokeKey(c *fiber.Ctx) error {
	err := h.Accounts.RevokeKey(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, keysPath, "Key revoked.")
}

func (h handlers) endOtherSessions(c *fiber.Ctx) error {
	err := h.Accounts.LogoutOthers(c.UserContext(), web.Session(c))
	return web.Outcome(c, err, profilePath, "Your other devices are signed out.")
}
