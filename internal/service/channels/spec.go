package channels

import (
	"bytes"
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
)

// Routing says which alerts a channel receives, besides those of the monitors that list it.
type Routing struct {
	Default       bool     `json:"default,omitempty" label:"Default for new monitors" doc:"A monitor that is created without channels uses this one."`
	AllMonitors   bool     `json:"all_monitors,omitempty" label:"All monitors" doc:"The channel receives the alerts of every monitor, including monitors that are created later."`
	Tags          []string `json:"tags,omitempty" label:"Monitors with these tags" doc:"The channel receives the alerts of every monitor that has one of these tags."`
	RemindMinutes int      `json:"remind_minutes,omitempty" label:"Remind every (minutes)" placeholder:"Never" doc:"The alert for an outage is repeated at this interval until the outage is acknowledged or over."`
	Events        []string `json:"events,omitempty" label:"Events" advanced:"true" enum:"monitor.down,monitor.up,monitor.degraded,monitor.unknown,monitor.flapping,monitor.settled,incident.acknowledged,incident.closed,certificate.expiring,domain.expiring,location.down,location.up,objective.burning,objective.recovered,channel.broken" doc:"The events that the channel receives. By default it receives all except monitor.degraded, and incident.closed only when a person resolves the incident."`
}

// ChannelSpec is the settings of a channel.
type ChannelSpec struct {
	Name string
	Type string
	// Config comes from the New of the channel's type.
	Config channel.Config
	Routing
}

// Channel is a stored channel. Its secrets are masked.
type Channel struct {
	ID uuid.UUID
	ChannelSpec
	// BrokenReason is why the last delivery failed permanently, or "".
	BrokenReason string
	CreatedAt    time.Time
	// SigningSecret is set only in the response to the change that generated it.
	SigningSecret string
}

// ParseConfig reads the JSON settings of a type of channel.
func ParseConfig(typeName string, raw []byte) (channel.Config, error) {
	kind, err := typeNamed(typeName)
	if err != nil {
		return nil, err
	}
	config := kind.New()
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.DisallowUnknownFields()
	return config, fault.FromJSON("config", decoder.Decode(config))
}

func typeNamed(name string) (channel.Type, error) {
	kind, ok := channel.TypeNamed(strings.ToLower(strings.TrimSpace(name)))
	if ok {
		return kind, nil
	}
	var names []string
	for _, t := range channel.Types() {
		names = append(names, t.Name)
	}
	return kind, fault.Invalid("type", "must be one of %s", strings.Join(names, ", "))
}

// normalize returns the signing secret, if it generated one.
func (c *ChannelSpec) normalize(stored channel.Config) (signingSecret string, err error) {
	kind, err := typeNamed(c.Type)
	if err != nil {
		return "", err
	}
	var bad fault.Fields
	c.Type = kind.Name
	c.Name = cmp.Or(text.Line(c.Name), kind.DefaultName())
	if utf8.RuneCountInString(c.Name) > maxChannelName {
		bad.Add("name", "must be at most %d characters", maxChannelName)
	}
	c.Tags, err = monitor.NormalizeTags(c.Tags)
	bad.Merge("tags", err)
	slices.Sort(c.Events)
	c.Events = slices.Compact(c.Events)
	for _, event := range c.Events {
		if !slices.Contains(Events(), event) {
			bad.Add("events", "must be among %s", strings.Join(Events(), ", "))
		}
	}
	if c.RemindMinutes < 0 || c.RemindMinutes > maxRemindMinutes {
		bad.Add("remind_minutes", "must be from 1 to %d, or empty for no reminders", maxRemindMinutes)
	}
	bad.Merge("config", fields.Unmask(c.Config, stored))
	webhook, signs := c.Config.(*channel.Webhook)
	makesSecret := signs && strings.TrimSpace(webhook.Secret) == ""
	bad.Merge("config", c.Config.Normalize())
	if makesSecret {
		signingSecret = webhook.Secret
	}
	return signingSecret, bad.Err()
}

// Normalize makes the spec what it would be if it were saved over the stored settings, which may be nil.
func (c *ChannelSpec) Normalize(stored channel.Config) error {
	_, err := c.normalize(stored)
	return err
}

// Events lists the kinds of event that a channel can choose.
func Events() []string {
	all := fields.Of(reflect.TypeFor[Routing]())
	i := slices.IndexFunc(all, func(field fields.Field) bool { return field.Name == "events" })
	return all[i].Enum
}
