package channel

import (
	"context"
	"time"
)

var teamsType = Type{
	Name:  "teams",
	Label: "Microsoft Teams",
	Doc:   "Posts a card to a Teams channel or chat through a workflow.",
	Pace:  time.Second / 4,
	New:   func() Config { return &Teams{} },
}

// Teams posts an Adaptive Card to a workflow.
type Teams struct {
	URL string `json:"url" label:"Workflow URL" secret:"true" placeholder:"https://….api.powerplatform.com/…" doc:"Create a workflow that starts when a Teams webhook request is received, and copy its URL."`
}

// Normalize checks the URL.
func (c *Teams) Normalize() error { return onlyURL(&c.URL) }

type teamsMessage struct {
	Type        string            `json:"type"`
	Summary     string            `json:"summary"`
	Attachments []teamsAttachment `json:"attachments"`
}

type teamsAttachment struct {
	ContentType string    `json:"contentType"`
	Content     teamsCard `json:"content"`
}

type teamsCard struct {
	Type    string        `json:"type"`
	Version string        `json:"version"`
	Body    []teamsBlock  `json:"body"`
	Actions []teamsAction `json:"actions,omitempty"`
}

type teamsBlock struct {
	Type    string     `json:"type"`
	Inlines []teamsRun `json:"inlines"`
}

type teamsRun struct {
	Type   string `json:"type"`
	Text   string `json:"text"`
	Weight string `json:"weight,omitempty"`
	Size   string `json:"size,omitempty"`
}

type teamsAction struct {
	Type  string `json:"type"`
	Title string `json:"title"`
	URL   string `json:"url"`
}

// Send uses text runs, which unlike a TextBlock read no Markdown.
func (c *Teams) Send(ctx context.Context, s *Sender, alert Alert) error {
	card := teamsCard{Type: "AdaptiveCard", Version: "1.2"}
	add := func(runs ...teamsRun) {
		card.Body = append(card.Body, teamsBlock{Type: "RichTextBlock", Inlines: runs})
	}
	add(teamsRun{Type: "TextRun", Text: fit(alert.markedTitle(), noMentions, 1000), Weight: "bolder", Size: "medium"})
	for _, fact := range alert.fitFacts(noMentions, 4000) {
		add(teamsRun{Type: "TextRun", Text: fact.Label + ": ", Weight: "bolder"}, teamsRun{Type: "TextRun", Text: fact.Value})
	}
	for _, link := range alert.Links() {
		card.Actions = append(card.Actions, teamsAction{Type: "Action.OpenUrl", Title: link.Label, URL: link.URL})
	}
	return s.sendJSON(ctx, request{url: c.URL}, teamsMessage{
		Type:        "message",
		Summary:     alert.summary(noMentions),
		Attachments: []teamsAttachment{{ContentType: "application/vnd.microsoft.card.adaptive", Content: card}},
	})
}
