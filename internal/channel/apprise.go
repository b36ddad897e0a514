package channel

import (
	"context"
	"net/http"
	"regexp"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

var appriseType = Type{
	Name:  "apprise",
	Label: "Apprise",
	Doc:   "Sends alerts to any service that your Apprise API server can reach.",
	New:   func() Config { return &Apprise{} },
}

var appriseKey = regexp.MustCompile(`^[\w-]{1,128}$`)

// Apprise hands alerts to an Apprise API server.
type Apprise struct {
	Server string `json:"server_url" label:"Server" secret:"userinfo" placeholder:"https://apprise.example.com" doc:"Enter the URL of your Apprise API server. It may include a user name and password."`
	Key    string `json:"key,omitempty" label:"Configuration key" secret:"true" doc:"This key selects a configuration that is stored on the server."`
	URLs   string `json:"urls,omitempty" label:"Apprise URLs" secret:"true" doc:"List the Apprise URLs to notify, separated by commas. Use these or a key, not both."`
	Tag    string `json:"tag,omitempty" label:"Tag" advanced:"true" doc:"Only the stored services that have this tag are notified."`
}

// Normalize checks the settings.
func (c *Apprise) Normalize() error {
	var bad fault.Fields
	bad.Merge("server_url", normalizeServer(&c.Server, ""))
	bad.Merge("key", optional(normalizeShape(&c.Key, appriseKey, "at most 128 letters, digits, - and _")))
	c.URLs = text.Line(c.URLs)
	switch {
	case len(c.URLs) > maxURLBytes:
		bad.Add("urls", "must be at most %d bytes", maxURLBytes)
	case c.URLs != "" && c.Key != "":
		bad.Add("urls", "cannot be used together with a key")
	}
	c.Tag = text.Line(c.Tag)
	if len(c.Tag) > maxFieldBytes {
		bad.Add("tag", "must be at most %d bytes", maxFieldBytes)
	}
	return bad.Err()
}

type appriseMessage struct {
	URLs   string `json:"urls,omitempty"`
	Tag    string `json:"tag,omitempty"`
	Title  string `json:"title"`
	Body   string `json:"body"`
	Type   string `json:"type"`
	Format string `json:"format"`
}

// Send prevents mentions, because the server may forward the alert to any chat.
func (c *Apprise) Send(ctx context.Context, s *Sender, alert Alert) error {
	status, err := s.exchangeJSON(ctx, request{url: c.Server + "/notify/" + c.Key}, appriseMessage{
		URLs:   c.URLs,
		Tag:    c.Tag,
		Title:  fit(alert.Title(), noMentions, 250),
		Body:   joinNonEmpty("\n", alert.body(noMentions, 1500), alert.joinLinks("\n", plainLink)),
		Type:   pick(alert.severity(), "info", "success", "warning", "failure"),
		Format: "text",
	})
	switch status {
	case http.StatusNoContent:
		return &Failure{Cause: "the Apprise server has no services to notify for this key or these URLs", Permanent: true}
	case http.StatusFailedDependency:
		return &Failure{Cause: err.Error()} // A service behind the server failed, and may recover.
	}
	return err
}
