// Package channel sends alerts. Each kind of channel is one file, which knows
// only its vendor's format, and one line in types.
package channel

import (
	"context"
	"slices"
)

// Config is the settings of one channel: a pointer to a struct with the tags of package fields.
type Config interface {
	// Normalize cleans the settings and names every bad field.
	Normalize() error
	// Send makes one attempt.
	Send(ctx context.Context, s *Sender, a Alert) error
}

// Type describes one kind of channel.
type Type struct {
	Name  string
	Label string
	Doc   string
	// New returns empty settings.
	New func() Config
}

var types = []Type{emailType, webhookType}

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
