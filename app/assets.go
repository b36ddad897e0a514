package app

import (
	"github.com/gofiber/fiber/v2"

	"stillup/static"
)

func serveAsset(c *fiber.Ctx) error {
	asset := static.Find(c.Params("file"))
	if asset == nil {
		return fiber.ErrNotFound
	}
	// During an upgrade a page may ask for another version's file. It gets this version's, which must not be cached.
	if c.Path() == asset.URL {
		c.Set(fiber.HeaderCacheControl, "public, max-age=31536000, immutable")
	} else {
		c.Set(fiber.HeaderCacheControl, "no-cache")
	}
	c.Set(fiber.HeaderContentType, asset.ContentType)
	c.Set(fiber.HeaderVary, fiber.HeaderAcceptEncoding)
	if c.Request().Header.HasAcceptEncoding("gzip") {
		c.Set(fiber.HeaderContentEncoding, "gzip")
		return c.Send(asset.Gzip)
	}
	return c.Send(asset.Plain)
}

func redirectToIcon(c *fiber.Ctx) error { return c.Redirect(static.URL("favicon.svg")) }
