// Package web is what the handlers of every audience share: routes with a
// session and a CSRF check, rendering, forms, toasts and the client's address.
package web

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"net/url"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/accounts"
	"stillup/internal/service/audit"
	"stillup/internal/service/health"
	"stillup/views/ui"
)

const (
	// pageDeadline leaves room for a Test button's check or delivery.
	pageDeadline      = 2 * time.Minute
	recognizeDeadline = time.Second
)

type localKey int

const (
	sessionKey localKey = iota
	frameKey
)

// Pages registers the routes that browsers use. Each gets a deadline, the
// session and a CSRF check; routes added straight to Fiber pay for none of it.
type Pages struct {
	router   fiber.Router
	accounts *accounts.Service
	audit    *audit.Service
	health   *healthCache
	secure   bool
	visitors bool
}

// NewPages returns routes for signed-in people. secure says that the public address is HTTPS.
func NewPages(router fiber.Router, service *accounts.Service, secure bool) *Pages {
	return &Pages{router: router, accounts: service, secure: secure}
}

// Observe makes the routes that are added from now on write the audit log, and show a notice when the instance is unhealthy.
func (p *Pages) Observe(log *audit.Service, instance *health.Service) {
	p.audit = log
	p.health = &healthCache{report: instance.Report}
}

// Visitors returns routes that are also open to those who are not signed in.
func (p *Pages) Visitors() *Pages {
	open := *p
	open.visitors = true
	return &open
}

// Get adds a page.
func (p *Pages) Get(path string, handler fiber.Handler) { p.router.Get(path, p.wrap(handler)) }

// Post adds the target of a form.
func (p *Pages) Post(path string, handler fiber.Handler) { p.router.Post(path, p.wrap(handler)) }

func (p *Pages) wrap(handler fiber.Handler) fiber.Handler {
	return func(c *fiber.Ctx) error {
		ctx, cancel := context.WithTimeout(context.Background(), pageDeadline)
		defer cancel()
		c.SetUserContext(ctx)
		c.Set(fiber.HeaderCacheControl, "no-store")
		if err := p.identify(c); err != nil {
			return err
		}
		if !p.visitors && !SignedIn(c) {
			return p.askToSignIn(c)
		}
		if hasTooManyFields(c) {
			return fiber.ErrRequestEntityTooLarge
		}
		if c.Method() == fiber.MethodPost && !p.validCSRF(c) {
			if unsent := Unsent(c); unsent != nil {
				return p.offerAgain(c, unsent)
			}
			return fault.Forbidden("this form has expired or came from another site; go back, reload the page and try again")
		}
		if p.visitors {
			return handler(c)
		}
		return Audited(c, p.audit, Actor(c), func() error { return handler(c) })
	}
}

// identify finds the session, if there is one, and fills in the frame.
func (p *Pages) identify(c *fiber.Ctx) error {
	frame := Frame(c)
	frame.MailOn = p.accounts.EmailEnabled()
	frame.Provider = p.accounts.ProviderName()
	if token := c.Cookies(p.cookieName(sessionCookie)); token != "" {
		session, err := p.accounts.Session(c.UserContext(), token)
		if err == nil {
			frame.CSRF = csrfToken(token)
			return p.applySession(c, session)
		}
		if !fault.Is(err, fault.CodeUnauthorized) {
			return err
		}
	}
	frame.CSRF = csrfToken(p.visitor(c))
	return nil
}

// visitor is a secret that the browser keeps, signed in or not.
func (p *Pages) visitor(c *fiber.Ctx) string {
	name := p.cookieName(visitorCookie)
	if c.Cookies(name) == "" {
		c.Request().Header.SetCookie(name, rand.Text()) // for later calls about this request
		p.setCookie(c, name, c.Cookies(name))
	}
	return c.Cookies(name)
}

// Recognize gives a signed-in person their navigation on the error page of a URL that is not one of these routes.
func (p *Pages) Recognize(c *fiber.Ctx) {
	if Frame(c).CSRF != "" || c.Cookies(p.cookieName(sessionCookie)) == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), recognizeDeadline)
	defer cancel()
	c.SetUserContext(ctx)
	_ = p.identify(c) // on failure they get a visitor's page
}

func (p *Pages) applySession(c *fiber.Ctx, session accounts.Session) error {
	c.Locals(sessionKey, session)
	frame := Frame(c)
	who := session.Actor
	frame.Email = session.Email
	frame.Workspace = session.Workspace
	frame.Unverified = !session.Verified
	frame.WorkspaceID = who.WorkspaceID.String()
	frame.CanEdit = who.Can(actor.Member)
	frame.CanManage = who.Can(actor.Admin)
	frame.Operator = who.Operates()
	frame.SuspendedFor = session.SuspendedFor
	if p.health != nil {
		frame.Trouble = p.health.trouble()
	}
	if Partial(c) {
		return nil
	}
	workspaces, err := p.accounts.Workspaces(c.UserContext(), who)
	if err != nil {
		return err
	}
	for _, w := range workspaces {
		if w.ID != who.WorkspaceID {
			frame.Workspaces = append(frame.Workspaces, ui.Option{Value: w.ID.String(), Label: w.Name})
		}
	}
	return nil
}

func (p *Pages) askToSignIn(c *fiber.Ctx) error {
	if c.Get(fiber.HeaderAccept) == "text/event-stream" {
		return c.SendStatus(fiber.StatusNoContent) // ends the stream without an error
	}
	if unsent := Unsent(c); unsent.Typed() {
		return p.offerAgain(c, unsent)
	}
	next := c.OriginalURL()
	if c.Method() == fiber.MethodPost {
		next = Back(c, "/")
	}
	return Redirect(c, "/login?"+url.Values{"next": {next}}.Encode())
}

// csrfToken is derived from a cookie that other sites cannot read, so nothing is stored.
func csrfToken(cookie string) string {
	sum := sha256.Sum256([]byte("csrf " + cookie))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// validCSRF reports whether a posted form carries a token that this browser was given.
func (p *Pages) validCSRF(c *fiber.Ctx) bool {
	if site := c.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" {
		return false
	}
	matches := func(token string) bool {
		return subtle.ConstantTimeCompare([]byte(c.FormValue(ui.CSRFField)), []byte(token)) == 1
	}
	if matches(Frame(c).CSRF) {
		return true
	}
	return fromOurPage(c) && matches(unsentToken(p.visitor(c)))
}
