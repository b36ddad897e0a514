package channel

import (
	"context"
	"regexp"

	"stillup/internal/lib/fault"
)

var ntfyType = Type{
	Name:    "ntfy",
	Label:   "ntfy",
	Doc:     "Sends a push notification through ntfy.sh or your own ntfy server.",
	Address: "Topic",
	New:     func() Config { return &Ntfy{} },
}

const (
	ntfyServer     = "https://ntfy.sh"
	ntfyDailyQuota = 42908
)

var ntfyTopic = regexp.MustCompile(`^[-_A-Za-z0-9]{1,64}$`)

// Ntfy publishes to a topic.
type Ntfy struct {
	Topic  string `json:"topic" label:"Topic" secret:"true" doc:"Alerts are published to this topic. Anyone who knows an unprotected topic can read it, so make it hard to guess."`
	Token  string `json:"token,omitempty" label:"Access token" secret:"true" placeholder:"tk_…" doc:"A token is needed only if the topic is protected."`
	Server string `json:"server_url,omitempty" label:"Server" secret:"userinfo" advanced:"true" placeholder:"https://ntfy.sh" doc:"Set this to use your own ntfy server. The URL may include a user name and password."`
}

// Normalize checks the settings.
func (c *Ntfy) Normalize() error {
	var bad fault.Fields
	bad.Merge("topic", normalizeShape(&c.Topic, ntfyTopic, "at most 64 letters, digits, - and _"))
	bad.Merge("token", optional(normalizeToken(&c.Token)))
	bad.Merge("server_url", normalizeServer(&c.Server, ntfyServer))
	return bad.Err()
}

// SetAddress points it at a person's topic.
func (c *Ntfy) SetAddress(address string) { c.Topic = address }

type ntfyMessage struct {
	Topic    string       `json:"topic"`
	Title    string       `json:"title"`
	Message  string       `json:"message"`
	Priority int          `json:"priority"`
	Click    string       `json:"click,omitempty"`
	Actions  []ntfyAction `json:"actions,omitempty"`
}

type ntfyAction struct {
	Action string `json:"action"`
	Label  string `json:"label"`
	URL    string `json:"url"`
}

// Send posts to the server's root, which is where ntfy reads JSON.
func (c *Ntfy) Send(ctx context.Context, s *Sender, alert Alert) error {
	message := ntfyMessage{
		Topic:    c.Topic,
		Title:    fit(alert.markedTitle(), asIs, 250),
		Message:  alert.body(asIs, 2000),
		Priority: pick(alert.severity(), 3, 3, 3, 5),
		Click:    alert.URL,
	}
	for _, link := range alert.Links() {
		message.Actions = append(message.Actions, ntfyAction{Action: "view", Label: link.Label, URL: link.URL})
	}
	err := s.sendJSON(ctx, request{url: endpoint(c.Server, ntfyServer, "/"), header: bearer(c.Token)}, message)
	if responseField(err, "code").Int() == ntfyDailyQuota {
		return throttled(err, 3600)
	}
	return throttled(err, 5)
}
