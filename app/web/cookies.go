package web

import (
	"encoding/base64"
	"encoding/json"
	"path"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/views/ui"
)

const (
	sessionCookie = "stillup_session"
	visitorCookie = "stillup_visitor"
	signInCookie  = "stillup_sign_in"
	themeCookie   = "stillup_theme"
	toastCookie   = "stillup_toast"
	zoneCookie    = "stillup_zone" // set by static/js/time.js

	// The server decides when a session ends; this is only the most that browsers allow.
	cookieMaxAge   = 400 * 24 * time.Hour
	maxToastLength = 400
)

// cookieName keeps sibling domains from planting the cookie, where HTTPS makes that possible.
func (p *Pages) cookieName(name string) string {
	if p.secure {
		return "__Host-" + name
	}
	return name
}

func (p *Pages) setCookie(c *fiber.Ctx, name, value string) {
	setCookie(c, fiber.Cookie{Name: name, Value: value, Secure: p.secure, MaxAge: int(cookieMaxAge.Seconds())})
}

// setCookie deletes a cookie whose value is empty.
func setCookie(c *fiber.Ctx, cookie fiber.Cookie) {
	cookie.Path = "/"
	cookie.HTTPOnly = true
	cookie.SameSite = fiber.CookieSameSiteLaxMode
	if cookie.Value == "" {
		cookie.MaxAge = 0
		cookie.Expires = time.Unix(1, 0)
	}
	c.Cookie(&cookie)
}

// SetSession signs the browser in, or out if token is empty.
func (p *Pages) SetSession(c *fiber.Ctx, token string) {
	p.setCookie(c, p.cookieName(sessionCookie), token)
}

// SetSignInStep stores the state of a single sign-on in the browser while it visits the identity provider.
func (p *Pages) SetSignInStep(c *fiber.Ctx, step string) {
	setCookie(c, fiber.Cookie{Name: p.cookieName(signInCookie), Value: step, Secure: p.secure})
}

// TakeSignInStep returns that state and deletes it.
func (p *Pages) TakeSignInStep(c *fiber.Ctx) string {
	p.SetSignInStep(c, "")
	return c.Cookies(p.cookieName(signInCookie))
}

// SetTheme remembers "light" or "dark"; anything else follows the system.
func (p *Pages) SetTheme(c *fiber.Ctx, theme string) { p.setCookie(c, themeCookie, knownTheme(theme)) }

func knownTheme(theme string) string {
	if theme == "light" || theme == "dark" {
		return theme
	}
	return ""
}

// Flash leaves a toast for the next page.
func Flash(c *fiber.Ctx, toast ui.Toast) {
	if toast.Failed {
		c.Locals(refusedKey{}, true)
	}
	if text := []rune(toast.Text); len(text) > maxToastLength {
		toast.Text = string(text[:maxToastLength]) + "…"
	}
	encoded, _ := json.Marshal(toast)
	setCookie(c, fiber.Cookie{Name: toastCookie, Value: base64.RawURLEncoding.EncodeToString(encoded), MaxAge: 60})
}

func takeToast(c *fiber.Ctx) (toast ui.Toast) {
	value := c.Cookies(toastCookie)
	if value == "" {
		return toast
	}
	setCookie(c, fiber.Cookie{Name: toastCookie})
	encoded, _ := base64.RawURLEncoding.DecodeString(value)
	_ = json.Unmarshal(encoded, &toast) // a corrupt cookie shows no toast
	toast.Undo = LocalPath(toast.Undo, "")
	return toast
}

// zones saves reading the zone database for each page.
var zones sync.Map

func viewerZone(c *fiber.Ctx) *time.Location {
	name := c.Cookies(zoneCookie)
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location)
	}
	// Only canonical spellings are kept, which bounds the cache.
	if path.Clean(name) != name {
		return time.UTC
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return time.UTC
	}
	zones.Store(name, zone)
	return zone
}
