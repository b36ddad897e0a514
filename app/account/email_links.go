package account

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/accounts"
	views "stillup/views/account"
	"stillup/views/ui"
)

func (h handlers) forgotForm(c *fiber.Ctx) error {
	return web.Render(c, views.Forgot(ui.Form{}))
}

func (h handlers) forgot(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.Accounts.RequestReset(c.UserContext(), form.Get("email"), h.client(c))
	if web.Refused(c, &form, err) {
		return web.Render(c, views.Forgot(form))
	}
	if err != nil {
		return err
	}
	return web.Render(c, views.ResetSent())
}

func (h handlers) resetForm(c *fiber.Ctx) error {
	form := web.Form(c)
	if err := h.Accounts.CheckReset(c.UserContext(), form.Get("token")); err != nil {
		return err
	}
	return web.Render(c, views.Reset(form))
}

func (h handlers) reset(c *fiber.Ctx) error {
	form := web.Form(c)
	token, err := h.Accounts.ResetPassword(c.UserContext(), form.Get("token"), form.Get("password"), h.client(c))
	if web.Refused(c, &form, err) {
		return web.Render(c, views.Reset(form))
	}
	if err != nil {
		return askForCode(c, err, homePath)
	}
	web.Flash(c, ui.Toast{Text: "Password changed."})
	return h.startSession(c, token, homePath)
}

func (h handlers) verifyForm(c *fiber.Ctx) error {
	return web.Render(c, views.Verify(web.Form(c)))
}

func (h handlers) verify(c *fiber.Ctx) error {
	if err := h.Accounts.Verify(c.UserContext(), web.Form(c).Get("token")); err != nil {
		return err
	}
	return web.Done(c, "/", "Email address confirmed.")
}

func (h handlers) sendVerification(c *fiber.Ctx) error {
	err := h.Accounts.SendVerification(c.UserContext(), web.Session(c))
	return web.Outcome(c, err, web.Back(c, homePath), "We have sent you a new link.")
}

func (h handlers) joinForm(c *fiber.Ctx) error { return h.showJoin(c, web.Form(c)) }

func (h handlers) showJoin(c *fiber.Ctx, form ui.Form) error {
	invitation, err := h.Accounts.Invitation(c.UserContext(), form.Get("token"))
	if err != nil {
		return err
	}
	if form.Get("email") == "" {
		form.Values.Set("email", invitation.Email)
	}
	return web.Render(c, views.Join(form, invitation))
}

func (h handlers) join(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.acceptInvitation(c, form)
	if web.Refused(c, &form, err) {
		return h.showJoin(c, form)
	}
	if err != nil {
		return err
	}
	return web.Done(c, homePath, "You have joined the workspace.")
}

func (h handlers) acceptInvitation(c *fiber.Ctx, form ui.Form) error {
	if web.SignedIn(c) {
		return h.Accounts.Join(c.UserContext(), web.Session(c), form.Get("token"))
	}
	in := accounts.SignUp{Email: form.Get("email"), Password: form.Get("password"), Invitation: form.Get("token")}
	token, err := h.Accounts.SignUp(c.UserContext(), in, h.client(c))
	if err != nil {
		return err
	}
	h.pages.SetSession(c, token)
	return nil
}
