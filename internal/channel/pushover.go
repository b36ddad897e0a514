package channel

import (
	"context"
	"net/url"
	"regexp"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
)

var pushoverType = Type{
	Name:    "pushover",
	Label:   "Pushover",
	Doc:     "Sends a push notification through Pushover.",
	Address: "User key",
	New:     func() Config { return &Pushover{} },
}

const pushoverServer = "https://api.pushover.net"

var pushoverKey = regexp.MustCompile(`^[A-Za-z0-9]{30}$`)

// Pushover notifies one user or group.
type Pushover struct {
	Token     string `json:"token" label:"Application token" secret:"true" doc:"Register an application with Pushover, and copy its token."`
	User      string `json:"user" label:"User or group key" secret:"true" doc:"The user or group with this key is notified."`
	Emergency bool   `json:"emergency,omitempty" label:"Emergency priority" doc:"The alert for an outage sounds every minute, for up to three hours, until the outage is acknowledged or over."`
	Server    string `json:"server_url,omitempty" label:"API server" secret:"userinfo" advanced:"true" placeholder:"https://api.pushover.net" doc:"Set this only to use a proxy or a compatible server."`
}

// Normalize checks the settings.
func (c *Pushover) Normalize() error {
	var bad fault.Fields
	bad.Merge("token", normalizeShape(&c.Token, pushoverKey, "30 letters and digits"))
	bad.Merge("user", normalizeShape(&c.User, pushoverKey, "30 letters and digits"))
	bad.Merge("server_url", normalizeServer(&c.Server, pushoverServer))
	return bad.Err()
}

// SetAddress points it at a person's key.
func (c *Pushover) SetAddress(address string) { c.User = address }

// Send silences an emergency that is acknowledged or over.
func (c *Pushover) Send(ctx context.Context, s *Sender, alert Alert) error {
	tag := alert.About().String()
	if c.Emergency && (Ends(alert.Event) || alert.Event == monitor.EventAcknowledged) {
		// The alert matters more than silencing the emergency, and will itself fail if Pushover is unavailable.
		_ = s.sendForm(ctx, c.at("/1/receipts/cancel_by_tag/"+tag+".json"), url.Values{"token": {c.Token}})
	}
	form := url.Values{
		"token":    {c.Token},
		"user":     {c.User},
		"title":    {fit(alert.markedTitle(), asIs, 250)},
		"message":  {alert.body(asIs, 1024)},
		"priority": {pick(alert.severity(), "0", "0", "0", "1")},
	}
	if links := alert.Links(); len(links) > 0 {
		form.Set("url", links[0].URL)
		form.Set("url_title", links[0].Label)
	}
	if c.Emergency && Opens(alert.Event) {
		form.Set("priority", "2")
		form.Set("retry", "60")
		form.Set("expire", "10800")
		form.Set("tags", tag)
	}
	// A 429 means that the month's quota is spent.
	return throttled(s.sendForm(ctx, c.at("/1/messages.json"), form), 3600)
}

func (c *Pushover) at(path string) request {
	return request{url: endpoint(c.Server, pushoverServer, path)}
}
