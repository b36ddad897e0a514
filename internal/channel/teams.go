package channel

import (
	"context"
	"time"
)

var teamsType = Type{
	Name:  "teams",
	Label: "Microsoft Teams",
	Doc:   "A card in a Teams channel or chat, through a workflow.",
	Pace:  time.Second / 4,
	New:   func() Config { return &Teams{} },
}

// Teams posts an Adaptive Card to a workflow.
type Teams struct {
	URL string `json:"url" label:"Workflow URL" secret:"true" placeholder:"https://….api.powerplatform.com/…" doc:"From a workflow that starts when a Teams webhook request is received."`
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
func (c *Teams) Send(ctx context.Context, s *Sender, a Alert) error {
	card := teamsCard{Type: "AdaptiveCard", Version: "1.2"}
	add := func(runs ...teamsRun) { card.Body = append(card.Body, teamsBlock{"RichTextBlock", runs}) }
	add(teamsRun{"TextRun", fit(a.marked(), noMentions, 1000), "bolder", "medium"})
	for _, fact := range a.fitFacts(noMentions, 4000) {
		add(teamsRun{Type: "TextRun", Text: fact.Label + ": ", Weight: "bolder"}, teamsRun{Type: "TextRun", Text: fact.Value})
	}
	for _, link := range a.Links() {
		card.Actions = append(card.Actions, teamsAction{"Action.OpenUrl", link.Label, link.URL})
	}
	return s.sendJSON(ctx, request{url: c.URL}, teamsMessage{
		"message", a.summary(noMentions), []teamsAttachment{{"application/vnd.microsoft.card.adaptive", card}},
	})
}
