package channel

import (
	"context"
	"time"
)

var discordType = Type{
	Name:  "discord",
	Label: "Discord",
	Doc:   "A message in a Discord channel, through a webhook.",
	Pace:  time.Second,
	New:   func() Config { return &Discord{} },
}

// Discord posts an embed.
type Discord struct {
	URL string `json:"url" label:"Webhook URL" secret:"true" placeholder:"https://discord.com/api/webhooks/…" doc:"From Integrations in the channel's settings."`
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

// Send waits for the message to be saved; otherwise a lost one is answered like any other.
func (c *Discord) Send(ctx context.Context, s *Sender, a Alert) error {
	message := discordMessage{
		Content: "**" + fit(a.marked(), asMarkdown, 1000) + "**",
		Embeds:  []discordEmbed{{joined("\n\n", a.body(asMarkdown, 3000), a.joinLinks(" · ", markdownLink)), a.mood().colour()}},
	}
	message.Mentions.Parse = []string{}
	err := s.sendJSON(ctx, request{url: withQuery(c.URL, "wait", "true")}, message)
	return throttled(err, replied(err, "retry_after").Float())
}
