package web

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/views/ui"
)

// credentials are the inputs with which people prove who they are. They are never sent back.
var credentials = []string{"password", "current_password", "code"}

// Unsent is the request's form, for a page from which it can be sent again. It is nil
// unless one of our own pages posted it, so that no other site can put a form there.
func Unsent(c *fiber.Ctx) *ui.Unsent {
	if c.Method() != fiber.MethodPost || !fromOurPage(c) || hasTooManyFields(c) {
		return nil
	}
	form := Form(c)
	unsent := &ui.Unsent{Action: LocalPath(c.OriginalURL(), "/"), Token: form.Get(ui.CSRFField), Values: form.Values}
	form.Values.Del(ui.CSRFField)
	// A status page's password is one of its settings.
	if !strings.HasPrefix(c.Path(), "/status-pages/") {
		for _, name := range credentials {
			form.Values.Del(name)
		}
	}
	if withFiles, err := c.MultipartForm(); err == nil {
		unsent.Files = slices.Sorted(maps.Keys(withFiles.File))
	}
	return unsent
}

// fromOurPage falls back on Origin, since browsers send Sec-Fetch-Site only over HTTPS and to localhost.
func fromOurPage(c *fiber.Ctx) bool {
	if site := c.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin"
	}
	origin, err := url.Parse(c.Get(fiber.HeaderOrigin))
	if err != nil {
		return false
	}
	return origin.Host != "" && origin.Host == string(c.Request().Host())
}

// unsentToken lets a form through that waited in the browser while the person signed in.
// It is derived from the visitor's cookie, which outlasts sessions.
func unsentToken(visitor string) string { return csrfToken("unsent " + visitor) }

// offerAgain keeps a form whose session has ended or been replaced in the browser. Nothing is stored.
func (p *Pages) offerAgain(c *fiber.Ctx, unsent *ui.Unsent) error {
	token := unsentToken(p.visitor(c))
	mustSignIn := !p.visitors && !SignedIn(c)
	triedBefore := unsent.Token == token
	unsent.Token = token
	c.Status(fiber.StatusForbidden)
	if Partial(c) {
		c.Status(fiber.StatusUnprocessableEntity) // the only refusal that htmx shows
		c.Set("HX-Retarget", "body")
		c.Set("HX-Reselect", "main")
		c.Set("HX-Reswap", "innerHTML")
	}
	if mustSignIn {
		return Render(c, ui.SignInToSend(*unsent, triedBefore))
	}
	return Render(c, ui.SendAgain(*unsent))
}
