package importer

import (
	"encoding/json"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/channel"
)

// channelConfig has the settings of every type of channel that can be imported.
type channelConfig struct {
	URL        string            `json:"url,omitempty"`
	ServerURL  string            `json:"server_url,omitempty"`
	Token      string            `json:"token,omitempty"`
	ChatID     string            `json:"chat_id,omitempty"`
	TopicID    int               `json:"topic_id,omitempty"`
	RoomID     string            `json:"room_id,omitempty"`
	Topic      string            `json:"topic,omitempty"`
	User       string            `json:"user,omitempty"`
	Emergency  bool              `json:"emergency,omitempty"`
	RoutingKey string            `json:"routing_key,omitempty"`
	AccountSID string            `json:"account_sid,omitempty"`
	From       string            `json:"from,omitempty"`
	To         string            `json:"to,omitempty"`
	Method     string            `json:"method,omitempty"`
	Headers    map[string]string `json:"headers,omitempty"`
}

const (
	noteWebhook        = "It now sends Stillup's JSON; set a body template if the receiver expects another shape."
	noteEmail          = "Email is now sent through this instance's SMTP server."
	maxEmailRecipients = 20
)

// setConfig stores the settings and validates them with the channel type's own rules. Its errors are shown to users.
func (c *Channel) setConfig(config channelConfig) (err error) {
	c.Config, err = json.Marshal(config)
	if err != nil {
		return err
	}
	channelType, known := channel.TypeNamed(c.Type)
	if !known {
		return nil
	}
	trial := channelType.New()
	if err := json.Unmarshal(c.Config, trial); err != nil {
		return err
	}
	return trial.Normalize()
}

// addChannel returns an origin for each channel that it made, since an email channel has one address.
func (b *builder) addChannel(item Item, kind string, config channelConfig, isDefault bool, identity ...string) (origins []uuid.UUID) {
	item.Kind = KindChannel
	addresses := strings.FieldsFunc(config.To, func(r rune) bool { return r == ',' || r == ';' })
	if kind != "email" || len(addresses) == 0 {
		addresses = []string{config.To}
	}
	if len(addresses) > maxEmailRecipients {
		addresses = addresses[:maxEmailRecipients]
		item.note("Only its first %d addresses are carried over.", maxEmailRecipients)
	}
	for _, address := range addresses {
		one := item
		config.To = strings.TrimSpace(address)
		if len(addresses) > 1 {
			one.Name += " (" + config.To + ")"
		}
		one.Name = one.shorten("name", one.Name, 100)
		one.Channel = &Channel{Type: kind, Default: isDefault}
		one.refuse(one.Channel.setConfig(config))
		origins = append(origins, b.add(one, append(identity, kind, config.To)...))
	}
	return origins
}
