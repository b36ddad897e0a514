package app

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/lib/fault"
	"stillup/views/ui"
)

// problem is an RFC 9457 document.
type problem struct {
	Title  string         `json:"title"`
	Status int            `json:"status"`
	Detail string         `json:"detail"`
	Errors []problemField `json:"errors,omitempty"`
}

type problemField struct {
	Location string `json:"location"`
	Message  string `json:"message"`
}

var statusDetails = map[int]string{
	http.StatusBadRequest:                  "the request could not be understood",
	http.StatusNotFound:                    "there is nothing at this address; it may have been deleted, or belong to another workspace",
	http.StatusMethodNotAllowed:            "this address does not accept this HTTP method",
	http.StatusRequestEntityTooLarge:       fmt.Sprintf("the request is too large; the limit is %d MiB", maxBodyBytes>>20),
	http.StatusRequestHeaderFieldsTooLarge: "the request's headers are too large; clearing this site's cookies may help",
}

// handleError is the one place where an error becomes a response.
func (s *Server) handleError(c *fiber.Ctx, err error) error {
	p := describe(c, err)
	c.Status(p.Status)
	c.Set(fiber.HeaderCacheControl, "no-store")
	switch {
	case strings.HasPrefix(strings.ToLower(c.Path())+"/", "/v1/"):
		return c.JSON(p, "application/problem+json")
	case strings.Contains(c.Get(fiber.HeaderAccept), fiber.MIMETextHTML):
		if p.Status == http.StatusNotFound {
			s.Pages.Recognize(c)
		}
		return web.Render(c, ui.ErrorPage(pageOf(c, p)))
	default:
		c.Set(fiber.HeaderContentType, fiber.MIMETextPlainCharsetUTF8)
		return c.SendString(p.Detail + "\n")
	}
}

func describe(c *fiber.Ctx, err error) (p problem) {
	if refusal := fault.As(err); refusal != nil {
		web.SetStatus(c, refusal)
		p.Status = refusal.Code.Status()
		p.Detail = refusal.Error()
		for _, field := range refusal.Fields {
			p.Errors = append(p.Errors, problemField{Location: field.Name, Message: field.Cause})
		}
	} else if refused, ok := errors.AsType[*fiber.Error](err); ok {
		p.Status = refused.Code
		p.Detail = statusDetails[refused.Code]
		if p.Detail == "" {
			p.Detail = refused.Message
		}
	} else {
		p.Status = http.StatusInternalServerError
		p.Detail = "something went wrong on our side; the cause is in Stillup's log"
		if db.IsUnavailable(err) {
			p.Status = http.StatusServiceUnavailable
			p.Detail = "Stillup cannot reach its database; try again in a moment"
		}
		// The route's pattern is logged, not the path, which may hold a token.
		attributes := []any{"method", c.Method(), "route", c.Route().Path, "error", err}
		if web.SignedIn(c) {
			attributes = append(attributes, "workspace_id", web.Actor(c).WorkspaceID)
		}
		slog.Error("request failed", attributes...)
	}
	p.Title = http.StatusText(p.Status)
	return p
}

func logPanic(c *fiber.Ctx, cause any) {
	slog.Error("handler panicked", "route", c.Route().Path, "panic", cause, "stack", string(debug.Stack()))
}
