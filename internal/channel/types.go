// Package channel sends alerts. Each kind of channel is one file, which knows
// only its vendor's format, and one line in types.
package channel

import (
	"context"
	"slices"
	"time"
)

// Config is the settings of one channel: a pointer to a struct with the tags of package fields.
type Config interface {
	// Normalize cleans the settings and names every bad field.
	Normalize() error
	// Send makes one attempt.
	Send(ctx context.Context, s *Sender, alert Alert) error
}

// Type describes one kind of channel.
type Type struct {
	Name  string
	Label string
	Doc   string
	// Machine is true if a program reads the alerts. It gets each event separately, several
	// at once. People get one message at a time, and a digest when many are due.
	Machine bool
	// Paid messages count towards the workspace's monthly cap.
	Paid bool
	// Pace is the least time between two messages that the vendor allows.
	Pace time.Duration
	// Stateful is true if the service keeps an outage open until it is resolved. Such a channel
	// receives only outage events, and always the end of an outage.
	Stateful bool
	// Address labels the address of a person's contact method, if the settings are Personal.
	Address string
	// New returns empty settings.
	New func() Config
}

// DefaultName names a channel that was saved without a name. Configuration files
// find such a channel by this name, so it must never change.
func (t Type) DefaultName() string {
	if t.Name == "email" {
		return "Mail"
	}
	return t.Label
}

// Personal settings can reach any one person with the same credentials.
type Personal interface {
	Config
	SetAddress(address string)
}

var types = []Type{
	emailType,
	slackType,
	discordType,
	teamsType,
	googleChatType,
	mattermostType,
	telegramType,
	matrixType,
	smsType,
	voiceType,
	ntfyType,
	gotifyType,
	pushoverType,
	pagerDutyType,
	appriseType,
	webhookType,
}

// Types lists the kinds of channel in menu order.
func Types() []Type { return slices.Clone(types) }

// TypeNamed finds a kind of channel.
func TypeNamed(name string) (Type, bool) {
	i := slices.IndexFunc(types, func(t Type) bool { return t.Name == name })
	if i < 0 {
		return Type{}, false
	}
	return types[i], true
}
