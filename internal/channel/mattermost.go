package channel

import (
	"context"
	"fmt"
)

var mattermostType = Type{
	Name:  "mattermost",
	Label: "Mattermost",
	Doc:   "A message in a Mattermost channel, through an incoming webhook.",
	New:   func() Config { return &Mattermost{} },
}

// Mattermost posts a message with an attachment.
type Mattermost struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://chat.example.com/hooks/…" doc:"From Integrations, then Incoming Webhooks."`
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
func (c *Mattermost) Send(ctx context.Context, s *Sender, a Alert) error {
	return s.sendJSON(ctx, request{url: c.URL}, mattermostMessage{
		Text: "**" + fit(a.marked(), asMarkdown, 1000) + "**",
		Attachments: []mattermostAttachment{{
			Fallback: a.summary(noMentions), Colour: fmt.Sprintf("#%06x", a.mood().colour()),
			Text: joined("\n\n", a.lines(asMarkdown, 4000), a.joinLinks(" · ", markdownLink)),
		}},
	})
}
