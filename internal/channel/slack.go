package channel

import (
	"context"
	"time"
)

var slackType = Type{
	Name:  "slack",
	Label: "Slack",
	Doc:   "Posts a message to a Slack channel through an incoming webhook.",
	Pace:  time.Second,
	New:   func() Config { return &Slack{} },
}

// Slack posts Block Kit messages.
type Slack struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://hooks.slack.com/services/…" doc:"Create the webhook under Incoming Webhooks in your Slack app's settings, and copy its URL."`
}

// Normalize checks the URL.
func (c *Slack) Normalize() error { return onlyURL(&c.URL) }

type slackMessage struct {
	// Text is what a notification shows.
	Text     string       `json:"text"`
	Markdown bool         `json:"mrkdwn"`
	Unfurl   bool         `json:"unfurl_links"`
	Blocks   []slackBlock `json:"blocks"`
}

type slackBlock struct {
	Type string    `json:"type"`
	Text slackText `json:"text"`
}

type slackText struct {
	Type string `json:"type"`
	Text string `json:"text"`
}

// Send puts users' text in plain_text blocks, since Slack's markup has no escape for * and _.
func (c *Slack) Send(ctx context.Context, s *Sender, alert Alert) error {
	message := slackMessage{Text: alert.summary(asHTML)}
	add := func(block, format, content string) {
		if content != "" {
			message.Blocks = append(message.Blocks, slackBlock{Type: block, Text: slackText{Type: format, Text: content}})
		}
	}
	add("header", "plain_text", fit(alert.markedTitle(), asHTML, 150))
	add("section", "plain_text", alert.lines(asHTML, 3000))
	add("section", "mrkdwn", alert.joinLinks(" · ", func(l Link) string { return "<" + l.URL + "|" + l.Label + ">" }))
	return s.sendJSON(ctx, request{url: c.URL}, message)
}
