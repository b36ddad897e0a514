package app

import "github.com/gofiber/fiber/v2"

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// securityHeaders runs for every request, pings included, so it allocates nothing. A
// route that may be framed or needs more sets its own policy over this one.
func securityHeaders(https bool) fiber.Handler {
	return func(c *fiber.Ctx) error {
		// Fiber would decompress such a body without limit; handlers get the bytes as they were sent.
		if request := &c.Request().Header; len(request.ContentEncoding()) > 0 {
			request.Del(fiber.HeaderContentEncoding)
		}
		c.Set(fiber.HeaderContentSecurityPolicy, contentPolicy)
		c.Set(fiber.HeaderXContentTypeOptions, "nosniff")
		c.Set(fiber.HeaderReferrerPolicy, "same-origin")
		if https {
			c.Set(fiber.HeaderStrictTransportSecurity, "max-age=31536000")
		}
		return c.Next()
	}
}
