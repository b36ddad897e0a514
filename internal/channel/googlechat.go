package channel

import (
	"context"
	"strings"
	"time"
)

var googleChatType = Type{
	Name:  "google_chat",
	Label: "Google Chat",
	Doc:   "Posts a card to a Google Chat space, with one thread for each outage.",
	Pace:  time.Second,
	New:   func() Config { return &GoogleChat{} },
}

// GoogleChat posts a card to a space's webhook.
type GoogleChat struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://chat.googleapis.com/v1/spaces/…" doc:"Create the webhook under Apps and integrations in the space's menu, and copy its URL."`
}

// Normalize checks the URL.
func (c *GoogleChat) Normalize() error { return onlyURL(&c.URL) }

type googleMessage struct {
	// Fallback is what a notification shows.
	Fallback string       `json:"fallbackText"`
	Cards    []googleCard `json:"cardsV2"`
	Thread   struct {
		Key string `json:"threadKey"`
	} `json:"thread"`
}

type googleCard struct {
	ID   string `json:"cardId"`
	Card struct {
		Sections [1]struct {
			Widgets [1]struct {
				Paragraph struct {
					Text string `json:"text"`
				} `json:"textParagraph"`
			} `json:"widgets"`
		} `json:"sections"`
	} `json:"card"`
}

// Send uses a card, whose HTML can be escaped; the markup of a text message cannot.
func (c *GoogleChat) Send(ctx context.Context, s *Sender, alert Alert) error {
	card := googleCard{ID: "alert"}
	card.Card.Sections[0].Widgets[0].Paragraph.Text = strings.ReplaceAll(alert.html(), "\n", "<br>")
	message := googleMessage{Fallback: alert.summary(noMentions), Cards: []googleCard{card}}
	message.Thread.Key = alert.Thread()
	return s.sendJSON(ctx, request{url: withQuery(c.URL, "messageReplyOption", "REPLY_MESSAGE_FALLBACK_TO_NEW_THREAD")}, message)
}
