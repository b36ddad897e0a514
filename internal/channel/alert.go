package channel

import (
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/monitor"
	"stillup/internal/text"
)

// Alert is one piece of news. It is stored with each delivery, so a retry says the same.
type Alert struct {
	// ID is the delivery's, the same on every attempt.
	ID      uuid.UUID     `json:"-"`
	Event   monitor.Event `json:"event"`
	At      time.Time     `json:"at"`
	Monitor Subject       `json:"monitor,omitzero"`
	// Headline is the title of an alert that words its own.
	Headline string `json:"headline,omitempty"`
	// Key pairs the trouble and the recovery of something that is no monitor, such as a location.
	Key string `json:"key,omitempty"`

	IncidentID uuid.UUID `json:"incident_id,omitzero"`
	// Since and Until bound the outage.
	Since     time.Time `json:"since,omitzero"`
	Until     time.Time `json:"until,omitzero"`
	Cause     string    `json:"cause,omitempty"`
	Reason    string    `json:"reason,omitempty"`
	Locations []string  `json:"locations,omitempty"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	// URL leads to the incident or monitor on the dashboard.
	URL string `json:"url,omitempty"`
}

// Subject is the monitor that an alert is about.
type Subject struct {
	ID     uuid.UUID `json:"id"`
	Name   string    `json:"name"`
	Type   string    `json:"type"`
	Target string    `json:"target,omitempty"`
	Tags   []string  `json:"tags,omitempty"`
}

// Title is the alert in one line of plain text.
func (a Alert) Title() string {
	if a.Headline != "" {
		return a.Headline
	}
	name := a.Monitor.Name
	switch a.Event {
	case monitor.EventDown:
		if words := monitor.ReasonWords(a.Reason); words != "" {
			return name + " is down: it " + words
		}
		return name + " is down"
	case monitor.EventUp:
		return name + " is up again"
	case monitor.EventDegraded:
		return name + " is degraded"
	case monitor.EventUnknown:
		return name + " is not being checked"
	case monitor.EventFlapping:
		return name + " is flapping"
	case monitor.EventSettled:
		return name + " has stopped flapping and is up"
	case monitor.EventClosed:
		return name + " is no longer monitored"
	case monitor.EventCertificate:
		return "The certificate of " + name + " expires in " + text.Duration(a.ExpiresAt.Sub(a.At))
	case monitor.EventDomain:
		return "The domain " + name + " expires in " + text.Duration(a.ExpiresAt.Sub(a.At))
	}
	return "Test alert from Stillup"
}

// Fact is one labelled line of an alert.
type Fact struct{ Label, Value string }

// Facts are what a person needs to know beside the title, most urgent first.
func (a Alert) Facts() []Fact {
	var facts []Fact
	add := func(label, value string) {
		if value != "" {
			facts = append(facts, Fact{label, value})
		}
	}
	if !a.Until.IsZero() {
		add("Down for", text.Duration(a.Until.Sub(a.Since)))
	}
	add("Cause", a.Cause)
	add("Since", stamp(a.Since))
	add("Expires", stamp(a.ExpiresAt))
	add("Seen from", strings.Join(a.Locations, ", "))
	add("Target", a.Monitor.Target)
	return facts
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2 Jan 2006, 15:04:05 UTC")
}
