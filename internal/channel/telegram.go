package channel

import (
	"context"
	"regexp"
	"time"

	"stillup/internal/lib/fault"
)

var telegramType = Type{
	Name:    "telegram",
	Label:   "Telegram",
	Doc:     "Sends a message from your bot to a Telegram chat.",
	Pace:    time.Second,
	Address: "Chat ID",
	New:     func() Config { return &Telegram{} },
}

const telegramServer = "https://api.telegram.org"

var (
	telegramToken = regexp.MustCompile(`^\d+:[\w-]+$`)
	telegramChat  = regexp.MustCompile(`^(-?\d+|@\w+)$`)
)

// Telegram sends through the Bot API.
type Telegram struct {
	Token   string `json:"token" label:"Bot token" secret:"true" placeholder:"123456:ABC…" doc:"Use the token that @BotFather gave you for the bot."`
	ChatID  string `json:"chat_id" label:"Chat ID" placeholder:"-1001234567890" doc:"Enter the chat's numeric ID, or @name for a public channel."`
	TopicID int    `json:"topic_id,omitempty" label:"Topic ID" advanced:"true" doc:"In a group that has topics, alerts are posted in this topic."`
	Server  string `json:"server_url,omitempty" label:"API server" secret:"userinfo" advanced:"true" placeholder:"https://api.telegram.org" doc:"Set this only if you run your own Bot API server."`
}

// Normalize checks the settings.
func (c *Telegram) Normalize() error {
	var bad fault.Fields
	bad.Merge("token", normalizeShape(&c.Token, telegramToken, "digits, a colon and then letters, as @BotFather gave it"))
	bad.Merge("chat_id", normalizeShape(&c.ChatID, telegramChat, "a number or @name"))
	if c.TopicID < 0 {
		bad.Add("topic_id", "must not be negative")
	}
	bad.Merge("server_url", normalizeServer(&c.Server, telegramServer))
	return bad.Err()
}

// SetAddress points it at a person's chat.
func (c *Telegram) SetAddress(address string) {
	c.ChatID = address
	c.TopicID = 0
}

type telegramMessage struct {
	ChatID    string `json:"chat_id"`
	TopicID   int    `json:"message_thread_id,omitempty"`
	Text      string `json:"text"`
	ParseMode string `json:"parse_mode"`
	Preview   struct {
		Disabled bool `json:"is_disabled"`
	} `json:"link_preview_options"`
}

// Send follows a group that has become a supergroup to its new ID.
func (c *Telegram) Send(ctx context.Context, s *Sender, alert Alert) error {
	message := telegramMessage{ChatID: c.ChatID, TopicID: c.TopicID, Text: alert.html(), ParseMode: "HTML"}
	message.Preview.Disabled = true
	to := request{url: endpoint(c.Server, telegramServer, "/bot"+c.Token+"/sendMessage")}
	err := s.sendJSON(ctx, to, message)
	if moved := responseField(err, "parameters.migrate_to_chat_id"); moved.Exists() {
		message.ChatID = moved.String()
		err = s.sendJSON(ctx, to, message)
	}
	return throttled(err, responseField(err, "parameters.retry_after").Float())
}
