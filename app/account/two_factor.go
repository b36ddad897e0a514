package account

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	views "stillup/views/account"
	"stillup/views/ui"
)

func (h handlers) answerChallenge(c *fiber.Ctx) error {
	form := web.Form(c)
	token, err := h.Accounts.AnswerChallenge(c.UserContext(), form.Get("challenge"), form.Get("code"), h.client(c))
	if web.Refused(c, &form, err) {
		form.Values.Del("code")
		return web.Render(c, views.Challenge(form))
	}
	if err != nil {
		return askForCode(c, err, form.Get("next"))
	}
	return h.startSession(c, token, form.Get("next"))
}

func (h handlers) twoFactor(c *fiber.Ctx) error { return h.showTwoFactor(c, ui.Form{}) }

func (h handlers) showTwoFactor(c *fiber.Ctx, form ui.Form) error {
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

func (h handlers) enableTwoFactor(c *fiber.Ctx) error {
	form := web.Form(c)
	codes, err := h.Accounts.EnableTwoFactor(c.UserContext(), web.Session(c), form.Get("enrolment"), form.Get("code"), form.Get("password"))
	if web.Refused(c, &form, err) {
		return h.showTwoFactor(c, form)
	}
	if err != nil {
		return err
	}
	return web.Render(c, views.RecoveryCodes(codes))
}

func (h handlers) renewRecoveryCodes(c *fiber.Ctx) error {
	form := web.Form(c)
	codes, err := h.Accounts.RenewRecoveryCodes(c.UserContext(), web.Session(c), form.Get("code"))
	if web.Refused(c, &form, err) {
		return h.showTwoFactor(c, form)
	}
	if err != nil {
		return err
	}
	return web.Render(c, views.RecoveryCodes(codes))
}

func (h handlers) disableTwoFactor(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.DisableTwoFactor(c.UserContext(), web.Session(c), form.Get("code"))
	if web.Refused(c, &form, err) {
		return h.showTwoFactor(c, form)
	}
	return web.Outcome(c, err, profilePath, "Two-factor authentication is off.")
}
