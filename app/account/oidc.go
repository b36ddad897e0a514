package account

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/service/accounts"
	"stillup/views/ui"
)

// beginOIDC is reached by a link, because the Content-Security-Policy does not let a form redirect to another site.
func (h handlers) beginOIDC(c *fiber.Ctx) error {
	form := web.Form(c)
	request := accounts.OIDCRequest{
		Next:       web.LocalPath(form.Get("next"), ""),
		Invitation: form.Get("token"),
		SetupToken: form.Get("setup"),
	}
	if len(request.Next)+len(request.Invitation)+len(request.SetupToken) > maxOIDCRequestBytes {
		request = accounts.OIDCRequest{}
	}
	providerURL, step, err := h.Accounts.BeginOIDC(c.UserContext(), request, h.client(c))
	if err != nil {
		return err
	}
	h.pages.SetSignInStep(c, step)
	return web.Redirect(c, providerURL)
}

// maxOIDCRequestBytes keeps the sign-in state within one cookie.
const maxOIDCRequestBytes = 1000

// finishOIDC connects the provider to the account of someone who is signed in, and signs anyone else in.
func (h handlers) finishOIDC(c *fiber.Ctx) error {
	if web.SignedIn(c) {
		err := h.connectOIDC(c)
		return web.Outcome(c, err, profilePath, "You can now sign in with "+h.Accounts.ProviderName()+".")
	}
	err := h.signInWithOIDC(c)
	var loginForm ui.Form
	if web.Refused(c, &loginForm, err) {
		return h.showLogin(c, loginForm)
	}
	return err
}

func (h handlers) oidcIdentity(c *fiber.Ctx) (accounts.Identity, error) {
	form := web.Form(c)
	return h.Accounts.FinishOIDC(c.UserContext(), h.pages.TakeSignInStep(c), form.Get("state"), form.Get("code"), h.client(c))
}

func (h handlers) connectOIDC(c *fiber.Ctx) error {
	identity, err := h.oidcIdentity(c)
	if err != nil {
		return err
	}
	return h.Accounts.Connect(c.UserContext(), web.Session(c), identity)
}

func (h handlers) signInWithOIDC(c *fiber.Ctx) error {
	identity, err := h.oidcIdentity(c)
	if err != nil {
		return err
	}
	token, err := h.Accounts.SignInAs(c.UserContext(), identity, h.client(c))
	if err != nil {
		return askForCode(c, err, identity.Next)
	}
	return h.startSession(c, token, identity.Next)
}

func (h handlers) disconnectOIDC(c *fiber.Ctx) error {
	err := h.Accounts.Disconnect(c.UserContext(), web.Session(c))
	return web.Outcome(c, err, profilePath, "Single sign-on disconnected.")
}
