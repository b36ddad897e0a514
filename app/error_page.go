package app

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/text"
	"stillup/views/ui"
)

var problemPages = map[int]ui.Problem{
	http.StatusUnauthorized: {
		Icon:   "lock",
		Title:  "Sign in first",
		Advice: "Sign in, then open this address again.",
		Next:   ui.Button{Label: "Sign in", URL: "/login"},
	},
	http.StatusForbidden: {
		Icon:   "lock",
		Title:  "You do not have permission",
		Advice: "Nothing was changed. If you need access, ask an admin of the workspace.",
	},
	http.StatusNotFound: {
		Icon:   "search",
		Title:  "Page not found",
		Advice: "Check the address, or ask whoever sent you the link.",
	},
	http.StatusRequestEntityTooLarge: {
		Icon:   "upload",
		Title:  "The request is too large",
		Advice: "Go back and send less data. To import a larger file, use the stillup import command.",
	},
	http.StatusTooManyRequests: {
		Icon:   "clock",
		Title:  "Too many attempts",
		Advice: "Wait a little, then try again.",
	},
	http.StatusInternalServerError: {
		Icon:   "alert",
		Title:  "Something went wrong",
		Advice: "Try again. If it keeps failing, contact the operator of this instance.",
	},
	http.StatusServiceUnavailable: {
		Icon:   "clock",
		Title:  "Temporarily unavailable",
		Advice: "Try again in a moment. If the problem continues, contact the operator of this instance.",
	},
}

var otherProblem = ui.Problem{
	Icon:   "alert",
	Title:  "The request failed",
	Advice: "Go back, check the address or what you entered, and try again.",
}

// expiredLinks say how to replace a link from an email or an alert, by the first segment of its path.
var expiredLinks = map[string]ui.Problem{
	"reset": {
		Advice: "A password reset link can be used once and expires after an hour.",
		Next:   ui.Button{Label: "Get a new link", URL: "/forgot"},
	},
	"verify": {
		Advice: "If your email address is still not confirmed, you can request a new link from your account page.",
		Next:   ui.Button{Label: "Open your account", URL: "/settings/account"},
	},
	"join": {
		Advice: "Ask whoever invited you for a new invitation. If you have joined already, sign in.",
		Next:   ui.Button{Label: "Sign in", URL: "/login"},
	},
	"ack": {
		Advice: "Members can acknowledge and resolve incidents on the Incidents page.",
		Next:   ui.Button{Label: "Open incidents", URL: "/incidents"},
	},
	"subscriptions": {
		Advice: "To subscribe, use the form on the status page. To unsubscribe, use the link in its latest email.",
	},
}

// pageOf says what happened, and what to do about it.
func pageOf(c *fiber.Ctx, p problem) ui.Problem {
	area, _, _ := strings.Cut(strings.TrimPrefix(c.Path(), "/"), "/")
	temporary := p.Status == http.StatusTooManyRequests || p.Status >= http.StatusInternalServerError
	page, isLink := expiredLinks[area]
	linkExpired := isLink && !temporary && c.Route().Path != "/verify/send"
	if linkExpired {
		page.Icon = "link"
		page.Title = "This link no longer works"
		page.What = "It has expired, has already been used, or was not copied in full."
		return page
	}
	page, known := problemPages[p.Status]
	if !known {
		page = otherProblem
	}
	page.What = ui.Sentence(strings.TrimSuffix(p.Detail, ".")) + "."
	if seconds, _ := strconv.Atoi(c.GetRespHeader(fiber.HeaderRetryAfter)); seconds > 0 {
		page.Advice = "You can try again in " + text.Duration(time.Duration(seconds)*time.Second) + "."
	}
	switch {
	case temporary && c.Method() == fiber.MethodGet:
		page.Next = ui.Button{Label: "Try again", URL: web.LocalPath(c.OriginalURL(), "/")}
	case temporary:
		page.Unsent = web.Unsent(c)
		if page.Unsent.Typed() {
			page.Advice += " What you typed is kept on this page."
		}
	case p.Status == http.StatusNotFound && web.SignedIn(c):
		page.Advice = "Check the address, search for it, or switch workspace in the menu."
		page.Next = ui.Button{Label: "Search", URL: "/search"}
	}
	return page
}
