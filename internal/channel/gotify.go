package channel

import (
	"context"
	"net/http"

	"stillup/internal/lib/fault"
)

var gotifyType = Type{
	Name:    "gotify",
	Label:   "Gotify",
	Doc:     "Sends a push notification through your Gotify server.",
	Address: "Application token",
	New:     func() Config { return &Gotify{} },
}

// Gotify posts plain text as one application.
type Gotify struct {
	Server string `json:"server_url" label:"Server" secret:"userinfo" placeholder:"https://gotify.example.com" doc:"Enter the URL of your Gotify server."`
	Token  string `json:"token" label:"Application token" secret:"true" doc:"Create an application under Apps in Gotify, and copy its token."`
}

// Normalize checks the settings.
func (c *Gotify) Normalize() error {
	var bad fault.Fields
	bad.Merge("server_url", normalizeServer(&c.Server, ""))
	bad.Merge("token", normalizeToken(&c.Token))
	return bad.Err()
}

// SetAddress points it at a person's application.
func (c *Gotify) SetAddress(address string) { c.Token = address }

type gotifyMessage struct {
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
}

// Send makes one attempt.
func (c *Gotify) Send(ctx context.Context, s *Sender, alert Alert) error {
	return s.sendJSON(ctx, request{url: c.Server + "/message", header: http.Header{"X-Gotify-Key": {c.Token}}}, gotifyMessage{
		Title:    fit(alert.markedTitle(), asIs, 250),
		Message:  joinNonEmpty("\n", alert.body(asIs, 4000), alert.joinLinks("\n", plainLink)),
		Priority: pick(alert.severity(), 4, 4, 5, 8),
	})
}
