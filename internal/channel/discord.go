package channel

import (
	"context"
	"time"
)

var discordType = Type{
	Name:  "discord",
	Label: "Discord",
	Doc:   "Posts a message to a Discord channel through a webhook.",
	Pace:  time.Second,
	New:   func() Config { return &Discord{} },
}

// Discord posts an embed.
type Discord struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://discord.com/api/webhooks/…" doc:"Create the webhook under Integrations in the Discord channel's settings, and copy its URL."`
}

// Normalize checks the URL.
func (c *Discord) Normalize() error { return onlyURL(&c.URL) }

type discordMessage struct {
	Content  string         `json:"content"`
	Embeds   []discordEmbed `json:"embeds"`
	Mentions struct {
		Parse []string `json:"parse"`
	} `json:"allowed_mentions"`
}

type discordEmbed struct {
	Description string `json:"description"`
	Colour      int    `json:"color"`
}

// Send waits for the message to be saved; otherwise Discord reports success even for a lost one.
func (c *Discord) Send(ctx context.Context, s *Sender, alert Alert) error {
	message := discordMessage{
		Content: "**" + fit(alert.markedTitle(), asMarkdown, 1000) + "**",
		Embeds: []discordEmbed{{
			Description: joinNonEmpty("\n\n", alert.body(asMarkdown, 3000), alert.joinLinks(" · ", markdownLink)),
			Colour:      alert.severity().colour(),
		}},
	}
	message.Mentions.Parse = []string{}
	err := s.sendJSON(ctx, request{url: withQuery(c.URL, "wait", "true")}, message)
	return throttled(err, responseField(err, "retry_after").Float())
}
