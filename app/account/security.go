package account

import (
	"errors"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/accounts"
	views "stillup/views/account"
	"stillup/views/ui"
)

// arrive ends every way of signing in: with a session, or by asking for a code.
func (h handlers) arrive(c *fiber.Ctx, token string, err error, next string) error {
	if needed, ok := errors.AsType[*accounts.CodeNeeded](err); ok {
		return web.Render(c, views.Challenge(ui.Form{Values: map[string][]string{"challenge": {needed.Challenge}, "next": {next}}}))
	}
	if err != nil {
		return err
	}
	h.pages.SetSession(c, token)
	return web.Redirect(c, web.LocalPath(next, homePath))
}

func (h handlers) answerChallenge(c *fiber.Ctx) error {
	form := web.Form(c)
	token, err := h.Accounts.AnswerChallenge(c.UserContext(), form.Get("challenge"), form.Get("code"), h.client(c))
	if web.Refused(c, &form, err) {
		form.Values.Del("code")
		return web.Render(c, views.Challenge(form))
	}
	return h.arrive(c, token, err, form.Get("next"))
}

func (h handlers) twoStep(c *fiber.Ctx) error { return h.showTwoStep(c, ui.Form{}) }

func (h handlers) showTwoStep(c *fiber.Ctx, form ui.Form) error {
	methods, err := h.Accounts.Methods(c.UserContext(), web.Session(c))
	if err != nil {
		return err
	}
	if methods.TwoStep {
		return web.Render(c, views.TwoStepOn(form, methods))
	}
	enrolment, err := h.Accounts.BeginTwoFactor(web.Session(c), form.Get("enrolment"))
	if err != nil {
		return err
	}
	return web.Render(c, views.TwoStepOff(form, enrolment, methods))
}

func (h handlers) enableTwoStep(c *fiber.Ctx) error {
	form := web.Form(c)
	codes, err := h.Accounts.EnableTwoFactor(c.UserContext(), web.Session(c), form.Get("enrolment"), form.Get("code"), form.Get("password"))
	return h.showCodes(c, form, codes, err)
}

func (h handlers) renewRecoveryCodes(c *fiber.Ctx) error {
	form := web.Form(c)
	codes, err := h.Accounts.RenewRecoveryCodes(c.UserContext(), web.Session(c), form.Get("code"))
	return h.showCodes(c, form, codes, err)
}

func (h handlers) showCodes(c *fiber.Ctx, form ui.Form, codes []string, err error) error {
	if web.Refused(c, &form, err) {
		return h.showTwoStep(c, form)
	} else if err != nil {
		return err
	}
	return web.Render(c, views.RecoveryCodes(codes))
}

func (h handlers) disableTwoStep(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.DisableTwoFactor(c.UserContext(), web.Session(c), form.Get("code"))
	if web.Refused(c, &form, err) {
		return h.showTwoStep(c, form)
	}
	return web.Outcome(c, err, profilePath, "Two-step sign-in is off.")
}

// beginOIDC is a link, since the content policy lets no form lead to another site.
func (h handlers) beginOIDC(c *fiber.Ctx) error {
	form := web.Form(c)
	errand := accounts.OIDCRequest{
		Next:       web.LocalPath(form.Get("next"), ""),
		Invitation: form.Get("token"),
		SetupToken: form.Get("setup"),
	}
	if len(errand.Next)+len(errand.Invitation)+len(errand.SetupToken) > maxErrandBytes {
		errand = accounts.OIDCRequest{}
	}
	url, step, err := h.Accounts.BeginOIDC(c.UserContext(), errand, h.client(c))
	if err != nil {
		return err
	}
	h.pages.SetSignInStep(c, step)
	return web.Redirect(c, url)
}

// maxErrandBytes keeps the step within one cookie.
const maxErrandBytes = 1000

func (h handlers) finishOIDC(c *fiber.Ctx) error {
	ctx := c.UserContext()
	form := web.Form(c)
	identity, err := h.Accounts.FinishOIDC(ctx, h.pages.TakeSignInStep(c), form.Get("state"), form.Get("code"), h.client(c))
	if web.SignedIn(c) {
		if err == nil {
			err = h.Accounts.Connect(ctx, web.Session(c), identity)
		}
		return web.Outcome(c, err, profilePath, "You can now sign in with "+h.Accounts.ProviderName()+".")
	}
	var token string
	if err == nil {
		token, err = h.Accounts.SignInAs(ctx, identity, h.client(c))
	}
	if again := (ui.Form{}); web.Refused(c, &again, err) {
		return h.showLogin(c, again)
	}
	return h.arrive(c, token, err, identity.Next)
}

func (h handlers) disconnectOIDC(c *fiber.Ctx) error {
	return web.Outcome(c, h.Accounts.Disconnect(c.UserContext(), web.Session(c)), profilePath, "Disconnected.")
}

func (h handlers) endOtherSessions(c *fiber.Ctx) error {
	return web.Outcome(c, h.Accounts.LogoutOthers(c.UserContext(), web.Session(c)), profilePath, "Your other devices are signed out.")
}
