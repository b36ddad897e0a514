package channel

import (
	"context"
	"fmt"
)

var mattermostType = Type{
	Name:  "mattermost",
	Label: "Mattermost",
	Doc:   "Posts a message to a Mattermost channel through an incoming webhook.",
	New:   func() Config { return &Mattermost{} },
}

// Mattermost posts a message with an attachment.
type Mattermost struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://chat.example.com/hooks/…" doc:"Create the webhook under Integrations, then Incoming Webhooks, and copy its URL."`
}

// Normalize checks the URL.
func (c *Mattermost) Normalize() error { return onlyURL(&c.URL) }

type mattermostMessage struct {
	Text        string                 `json:"text"`
	Attachments []mattermostAttachment `json:"attachments"`
}

type mattermostAttachment struct {
	Fallback string `json:"fallback"`
	Colour   string `json:"color"`
	Text     string `json:"text"`
}

// Send stays well within one post.
func (c *Mattermost) Send(ctx context.Context, s *Sender, alert Alert) error {
	return s.sendJSON(ctx, request{url: c.URL}, mattermostMessage{
		Text: "**" + fit(alert.markedTitle(), asMarkdown, 1000) + "**",
		Attachments: []mattermostAttachment{{
			Fallback: alert.summary(noMentions),
			Colour:   fmt.Sprintf("#%06x", alert.severity().colour()),
			Text:     joinNonEmpty("\n\n", alert.lines(asMarkdown, 4000), alert.joinLinks(" · ", markdownLink)),
		}},
	})
}
