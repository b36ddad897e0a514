package web

import (
	"context"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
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
