package account

import (
	"slices"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/accounts"
	views "stillup/views/account"
	"stillup/views/ui"
)

const homePath = "/monitors"

func (h handlers) client(c *fiber.Ctx) accounts.Client {
	return accounts.Client{Address: web.ClientAddress(c), UserAgent: c.Get(fiber.HeaderUserAgent), Proxied: h.proxied(c)}
}

var proxyHeaders = []string{"Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP"}

// proxied believes any sign of a proxy, trusted or not, since the answer only ever makes rules stricter.
// One that adds no header still passes on the Origin that the browser saw.
func (h handlers) proxied(c *fiber.Ctx) bool {
	return slices.ContainsFunc(proxyHeaders, func(name string) bool { return c.Get(name) != "" }) ||
		slices.ContainsFunc([]string{h.PublicURL, "http://" + string(c.Request().Host()), c.Get(fiber.HeaderOrigin)}, accounts.Elsewhere)
}

func (h handlers) home(c *fiber.Ctx) error {
	if web.SignedIn(c) {
		return web.Redirect(c, homePath)
	}
	admission, err := h.Accounts.Admission(c.UserContext(), "", h.client(c))
	if err != nil {
		return err
	}
	if admission.First || admission.Refusal != "" {
		return h.loginForm(c)
	}
	return web.Render(c, views.Landing())
}

func (h handlers) signUpForm(c *fiber.Ctx) error {
	if web.SignedIn(c) {
		return web.Redirect(c, homePath)
	}
	return h.showSignUp(c, web.Form(c))
}

func (h handlers) showSignUp(c *fiber.Ctx, form ui.Form) error {
	admission, err := h.Accounts.Admission(c.UserContext(), form.Get("setup"), h.client(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.SignUp(form, admission))
}

func (h handlers) signUp(c *fiber.Ctx) error {
	form := web.Form(c)
	in := accounts.SignUp{Email: form.Get("email"), Password: form.Get("password"), SetupToken: form.Get("setup")}
	token, err := h.Accounts.SignUp(c.UserContext(), in, h.client(c))
	if web.Refused(c, &form, err) {
		return h.showSignUp(c, form)
	} else if err != nil {
		return err
	}
	h.pages.SetSession(c, token)
	return web.Redirect(c, homePath)
}

func (h handlers) loginForm(c *fiber.Ctx) error {
	form := web.Form(c)
	if web.SignedIn(c) {
		return web.Redirect(c, web.LocalPath(form.Get("next"), homePath))
	}
	return h.showLogin(c, form)
}

func (h handlers) showLogin(c *fiber.Ctx, form ui.Form) error {
	admission, err := h.Accounts.Admission(c.UserContext(), "", h.client(c))
	if err != nil {
		return err
	}
	if admission.First {
		return web.Redirect(c, "/signup")
	}
	return web.Render(c, views.Login(form, admission.Refusal == ""))
}

func (h handlers) login(c *fiber.Ctx) error {
	form := web.Form(c)
	token, err := h.Accounts.Login(c.UserContext(), form.Get("email"), form.Get("password"), h.client(c))
	if web.Refused(c, &form, err) {
		return h.showLogin(c, form)
	}
	return h.arrive(c, token, err, form.Get("next"))
}

func (h handlers) signedIn(c *fiber.Ctx) error { return web.Render(c, views.SignedIn()) }

func (h handlers) logout(c *fiber.Ctx) error {
	if err := h.Accounts.Logout(c.UserContext(), web.Actor(c), web.Session(c).ID); err != nil {
		return err
	}
	h.pages.SetSession(c, "")
	return web.Redirect(c, "/login")
}
