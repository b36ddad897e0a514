package web

import (
	"context"
	"net/url"
	"strings"
	"unicode"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"stillup/internal/lib/fault"
	"stillup/views/ui"
)

// Frame is what surrounds the page of this request.
func Frame(c *fiber.Ctx) *ui.Frame {
	frame, ok := c.Locals(frameKey).(*ui.Frame)
	if !ok {
		frame = &ui.Frame{Path: c.Path(), Theme: knownTheme(c.Cookies(themeCookie)), Zone: viewerZone(c)}
		c.Locals(frameKey, frame)
	}
	return frame
}

// Partial reports whether htmx asked, for a part of a page.
func Partial(c *fiber.Ctx) bool { return c.Get("HX-Request") != "" }

// Render sends a page. When a ui.Live region asks for it, only that region is sent.
func Render(c *fiber.Ctx, page templ.Component) error {
	frame := Frame(c)
	if !Partial(c) {
		frame.Toast = takeToast(c)
	}
	// An error page is rendered after the request's deadline has been released.
	ctx := ui.WithFrame(context.WithoutCancel(c.UserContext()), frame)
	c.Set(fiber.HeaderContentType, fiber.MIMETextHTMLCharsetUTF8)
	c.Response().ResetBody()
	if c.Get("HX-Target") != ui.LiveFragment {
		return page.Render(ctx, c)
	}
	if err := templ.RenderFragments(ctx, c, page, ui.LiveFragment); err != nil {
		return err
	}
	// Live regions are fetched often and compress twentyfold. Whole pages stay
	// uncompressed, because their length could reveal a secret that is shown beside user input (BREACH).
	if c.Request().Header.HasAcceptEncoding("gzip") {
		c.Set(fiber.HeaderContentEncoding, "gzip")
		c.Response().SetBodyRaw(fasthttp.AppendGzipBytesLevel(nil, c.Response().Body(), fasthttp.CompressBestSpeed))
	}
	return nil
}

// Redirect sends the browser to path, also from a request that htmx made.
func Redirect(c *fiber.Ctx, path string) error {
	if Partial(c) {
		c.Set("HX-Redirect", path)
		return c.SendStatus(fiber.StatusNoContent)
	}
	return c.Redirect(path, fiber.StatusSeeOther)
}

// Done redirects to path, where a toast says what happened.
func Done(c *fiber.Ctx, path, text string) error {
	Flash(c, ui.Toast{Text: text})
	return Redirect(c, path)
}

// Outcome ends an action that has no form to show errors in: a toast at path
// says either text or why it was refused.
func Outcome(c *fiber.Ctx, err error, path, text string) error {
	if err == nil {
		return Done(c, path, text)
	}
	if fault.As(err) == nil || fault.Is(err, fault.CodeNotFound) || fault.Is(err, fault.CodeForbidden) {
		return err
	}
	Flash(c, ui.Toast{Text: ui.Sentence(fault.As(err).Error()), Failed: true})
	return Redirect(c, path)
}

// Back is the page that the request came from, or else fallback.
func Back(c *fiber.Ctx, fallback string) string {
	from, err := url.Parse(c.Get(fiber.HeaderReferer))
	if err != nil {
		return fallback
	}
	if from.Path == "" {
		return fallback
	}
	return LocalPath(from.RequestURI(), fallback)
}

// LocalPath returns path if it stays on this site, or else fallback.
func LocalPath(path, fallback string) string {
	// Browsers read a backslash as a slash, and skip tabs and newlines.
	unsafe := func(r rune) bool { return r == '\\' || unicode.IsControl(r) }
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") || strings.ContainsFunc(path, unsafe) {
		return fallback
	}
	return path
}
