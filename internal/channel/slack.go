package channel

import (
	"context"
	"time"
)

var slackType = Type{
	Name:  "slack",
	Label: "Slack",
	Doc:   "A message in a Slack channel, through an incoming webhook.",
	Pace:  time.Second,
	New:   func() Config { return &Slack{} },
}

// Slack posts Block Kit messages.
type Slack struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://hooks.slack.com/services/…" doc:"From Incoming Webhooks in your Slack app's settings."`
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
func (c *Slack) Send(ctx context.Context, s *Sender, a Alert) error {
	message := slackMessage{Text: a.summary(asHTML)}
	add := func(block, format, content string) {
		if content != "" {
			message.Blocks = append(message.Blocks, slackBlock{block, slackText{format, content}})
		}
	}
	add("header", "plain_text", fit(a.marked(), asHTML, 150))
	add("section", "plain_text", a.lines(asHTML, 3000))
	add("section", "mrkdwn", a.joinLinks(" · ", func(l Link) string { return "<" + l.URL + "|" + l.Label + ">" }))
	return s.sendJSON(ctx, request{url: c.URL}, message)
}
