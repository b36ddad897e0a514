package account

import (
	"errors"
	"net/url"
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

// proxied accepts any sign of a proxy, trusted or not, because the result only ever makes rules stricter.
// A proxy that adds no header still passes on the Origin that the browser saw.
func (h handlers) proxied(c *fiber.Ctx) bool {
	hasProxyHeader := slices.ContainsFunc(proxyHeaders, func(name string) bool { return c.Get(name) != "" })
	origins := []string{h.PublicURL, "http://" + string(c.Request().Host()), c.Get(fiber.HeaderOrigin)}
	return hasProxyHeader || slices.ContainsFunc(origins, accounts.IsRemoteURL)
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
	}
	if err != nil {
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
	if err != nil {
		return askForCode(c, err, form.Get("next"))
	}
	return h.startSession(c, token, form.Get("next"))
}

func (h handlers) signedIn(c *fiber.Ctx) error { return web.Render(c, views.SignedIn()) }

func (h handlers) logout(c *fiber.Ctx) error {
	if err := h.Accounts.Logout(c.UserContext(), web.Actor(c), web.Session(c).ID); err != nil {
		return err
	}
	h.pages.SetSession(c, "")
	return web.Redirect(c, "/login")
}

// askForCode shows the two-factor form if that is why signing in stopped. It returns any other error as it is.
func askForCode(c *fiber.Ctx, signInErr error, next string) error {
	needed, ok := errors.AsType[*accounts.CodeNeeded](signInErr)
	if !ok {
		return signInErr
	}
	form := ui.Form{Values: url.Values{"challenge": {needed.Challenge}, "next": {next}}}
	return web.Render(c, views.Challenge(form))
}

// startSession is the last step of every way of signing in.
func (h handlers) startSession(c *fiber.Ctx, token, next string) error {
	h.pages.SetSession(c, token)
	return web.Redirect(c, web.LocalPath(next, homePath))
}
