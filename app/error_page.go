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
	http.StatusUnauthorized:          {Icon: "lock", Title: "Sign in first", Advice: "Sign in, then open this address again.", Next: ui.Button{Label: "Sign in", URL: "/login"}},
	http.StatusForbidden:             {Icon: "lock", Title: "That is not allowed", Advice: "Nothing was changed. If you need this, ask an admin of the workspace."},
	http.StatusNotFound:              {Icon: "search", Title: "Nothing here", Advice: "Check the address, or ask whoever sent you the link."},
	http.StatusRequestEntityTooLarge: {Icon: "upload", Title: "That is too large", Advice: "Go back and send less. The command stillup import takes larger files."},
	http.StatusTooManyRequests:       {Icon: "clock", Title: "Too many attempts", Advice: "Wait a little, then try again."},
	http.StatusInternalServerError:   {Icon: "alert", Title: "That did not work", Advice: "Try again. If it keeps failing, tell whoever runs this instance."},
	http.StatusServiceUnavailable:    {Icon: "clock", Title: "Back in a moment", Advice: "This usually passes by itself. If it does not, tell whoever runs this instance."},
}

var otherProblem = ui.Problem{
	Icon:   "alert",
	Title:  "That did not work",
	Advice: "Go back, check the address or what you entered, and try again.",
}

// deadLinks say how to replace a link from a mail or an alert, by the first word of its path.
var deadLinks = map[string]ui.Problem{
	"reset":         {Advice: "A link to reset a password works once, for an hour.", Next: ui.Button{Label: "Get a new link", URL: "/forgot"}},
	"verify":        {Advice: "If your address still needs confirming, your account offers a new link.", Next: ui.Button{Label: "Open your account", URL: "/settings/account"}},
	"join":          {Advice: "Ask whoever invited you for a new invitation. If you have joined already, sign in.", Next: ui.Button{Label: "Sign in", URL: "/login"}},
	"ack":           {Advice: "Members can acknowledge and resolve under Incidents.", Next: ui.Button{Label: "Open incidents", URL: "/incidents"}},
	"subscriptions": {Advice: "To subscribe, use the form on the status page. To unsubscribe, use the link in its latest mail."},
}

// pageOf says what happened, and what to do about it.
func pageOf(c *fiber.Ctx, p problem) ui.Problem {
	area, _, _ := strings.Cut(strings.TrimPrefix(c.Path(), "/"), "/")
	passes := p.Status == http.StatusTooManyRequests || p.Status >= http.StatusInternalServerError
	if page, isLink := deadLinks[area]; isLink && !passes && c.Route().Path != "/verify/send" {
		page.Icon = "link"
		page.Title = "This link no longer works"
		page.What = "It has expired, has already been used, or was not copied whole."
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
	case passes && c.Method() == fiber.MethodGet:
		page.Next = ui.Button{Label: "Try again", URL: web.LocalPath(c.OriginalURL(), "/")}
	case passes:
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
