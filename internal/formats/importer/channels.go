package importer

import (
	"encoding/json"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/channel"
)

// channelConfig has the settings of every type of channel that another product's can become.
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
	noteWebhook = "It now sends Stillup's JSON; set a body template if the receiver expects another shape."
	noteMail    = "Mail now goes through this instance's mail server."
	maxMailTo   = 20
)

// addChannel returns an origin for each channel that it made, since a mail channel has one address.
func (b *builder) addChannel(it Item, kind string, config channelConfig, isDefault bool, identity ...string) (origins []uuid.UUID) {
	it.Kind = KindChannel
	addresses := strings.FieldsFunc(config.To, func(r rune) bool { return r == ',' || r == ';' })
	if kind != "email" || len(addresses) == 0 {
		addresses = []string{config.To}
	}
	if len(addresses) > maxMailTo {
		addresses = addresses[:maxMailTo]
		it.note("Only its first %d addresses are carried over.", maxMailTo)
	}
	for _, address := range addresses {
		one := it
		config.To = strings.TrimSpace(address)
		if len(addresses) > 1 {
			one.Name += " (" + config.To + ")"
		}
		one.Name = one.shorten("name", one.Name, 100)
		encoded, err := json.Marshal(config)
		one.Channel = &Channel{Type: kind, Default: isDefault, Config: encoded}
		if known, ok := channel.TypeNamed(kind); ok && err == nil {
			trial := known.New()
			err = json.Unmarshal(encoded, trial)
			if err == nil {
				err = trial.Normalize()
			}
		}
		one.refuse(err)
		origins = append(origins, b.add(one, append(identity, kind, config.To)...))
	}
	return origins
}
