package web

import (
	"context"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/accounts"
)

// SignedInAs is who the request's session belongs to, for a route that is not one of Pages.
func (p *Pages) SignedInAs(ctx context.Context, c *fiber.Ctx) (actor.Actor, error) {
	token := c.Cookies(p.cookieName(sessionCookie))
	if token == "" {
		return actor.Actor{}, fault.Unauthorized("sign in first")
	}
	session, err := p.accounts.Session(ctx, token)
	return session.Actor, err
}

// SignedIn reports whether the request has a session.
func SignedIn(c *fiber.Ctx) bool { return c.Locals(sessionKey) != nil }

// Session is the signed-in person; for a visitor it is empty.
func Session(c *fiber.Ctx) accounts.Session {
	session, _ := c.Locals(sessionKey).(accounts.Session)
	return session
}

// Actor is who the request acts as.
func Actor(c *fiber.Ctx) actor.Actor { return Session(c).Actor }
