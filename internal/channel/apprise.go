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
	Doc:   "Any service that your Apprise API server can reach.",
	New:   func() Config { return &Apprise{} },
}

var appriseKey = regexp.MustCompile(`^[\w-]{1,128}$`)

// Apprise hands alerts to an Apprise API server.
type Apprise struct {
	Server string `json:"server_url" label:"Server" secret:"userinfo" placeholder:"https://apprise.example.com" doc:"A user name and password may go in the URL."`
	Key    string `json:"key,omitempty" label:"Configuration key" secret:"true" doc:"Of a configuration that the server stores."`
	URLs   string `json:"urls,omitempty" label:"Apprise URLs" secret:"true" doc:"Instead of a key; separate them with commas."`
	Tag    string `json:"tag,omitempty" label:"Tag" advanced:"true" doc:"Notifies only the stored services with this tag."`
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

// Send spoils mentions, since any chat may lie behind the server.
func (c *Apprise) Send(ctx context.Context, s *Sender, a Alert) error {
	status, err := s.exchangeJSON(ctx, request{url: c.Server + "/notify/" + c.Key}, appriseMessage{
		URLs:   c.URLs,
		Tag:    c.Tag,
		Title:  fit(a.Title(), noMentions, 250),
		Body:   joined("\n", a.body(noMentions, 1500), a.joinLinks("\n", plainLink)),
		Type:   pick(a.mood(), "info", "success", "warning", "failure"),
		Format: "text",
	})
	switch status {
	case http.StatusNoContent:
		return &Failure{Cause: "the Apprise server has no services to notify for this key or these URLs", Permanent: true}
	case http.StatusFailedDependency:
		return &Failure{Cause: err.Error()} // a service behind it failed, and may be back
	}
	return err
}
