package channel

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

// Alert is one event to notify about. It is stored with each delivery, so a retry has the same content.
type Alert struct {
	// ID is the delivery's, the same on every attempt.
	ID      uuid.UUID     `json:"-"`
	Event   monitor.Event `json:"event"`
	At      time.Time     `json:"at"`
	Monitor Subject       `json:"monitor,omitzero"`
	// Headline replaces the title that Title would build from the event.
	Headline string `json:"headline,omitempty"`
	// Key pairs the outage and the recovery of something that is not a monitor. The default is its locations.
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
	// AcknowledgeURL is a signed link. It is made for each attempt and never stored.
	AcknowledgeURL string `json:"-"`
	// By is who acknowledged or resolved the incident.
	By string `json:"by,omitempty"`
	// Escalation names the policy and the step that sent it.
	Escalation string `json:"escalation,omitempty"`
	// Details are further facts, such as those of a handover.
	Details []Fact `json:"details,omitempty"`
	// Digest lists the alerts that a digest replaces.
	Digest []Group `json:"digest,omitempty"`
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
		if words := monitor.ReasonText(a.Reason); words != "" {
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
	case monitor.EventReminder:
		return name + " is still down after " + text.Duration(a.At.Sub(a.Since))
	case monitor.EventAcknowledged:
		return a.By + " acknowledged the outage of " + name
	case monitor.EventDigest:
		return digestTitle(a.Digest)
	case monitor.EventClosed:
		if a.By != "" {
			return a.By + " resolved the incident of " + name
		}
		return name + " is no longer monitored"
	case monitor.EventCertificate:
		return "The certificate of " + name + " expires in " + text.Duration(a.ExpiresAt.Sub(a.At))
	case monitor.EventDomain:
		return "The domain " + name + " expires in " + text.Duration(a.ExpiresAt.Sub(a.At))
	}
	return "Test alert from Stillup"
}

// Fact is one labelled line of an alert.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Facts are what a person needs to know besides the title, most urgent first.
func (a Alert) Facts() []Fact {
	facts := slices.Clone(a.Details)
	add := func(label, value string) {
		if value != "" {
			facts = append(facts, Fact{Label: label, Value: text.Line(value)})
		}
	}
	if !a.Until.IsZero() {
		add("Down for", text.Duration(a.Until.Sub(a.Since)))
	}
	add("Cause", a.Cause)
	add("Since", formatTime(a.Since))
	add("Expires", formatTime(a.ExpiresAt))
	add("Seen from", strings.Join(a.Locations, ", "))
	add("Target", a.Monitor.Target)
	add("Escalation", a.Escalation)
	for _, group := range a.Digest {
		facts = append(facts, group.fact())
	}
	return facts
}

// Link is a labelled URL on this instance.
type Link struct{ Label, URL string }

// Links are where the reader can act, most urgent first.
func (a Alert) Links() []Link {
	links := []Link{{Label: "Acknowledge", URL: a.AcknowledgeURL}, {Label: "Open in Stillup", URL: a.URL}}
	return slices.DeleteFunc(links, func(link Link) bool { return link.URL == "" })
}

// Thread is the same for the messages of one outage.
func (a Alert) Thread() string {
	if a.IncidentID != uuid.Nil {
		return a.IncidentID.String()
	}
	return a.ID.String()
}

// About is the same for all alerts about one monitor, location or SLO. It is zero for other alerts.
func (a Alert) About() uuid.UUID {
	key := cmp.Or(a.Key, strings.Join(a.Locations, " "))
	if a.Monitor.ID == uuid.Nil && key != "" {
		return uuid.NewSHA1(uuid.Nil, []byte(key))
	}
	return a.Monitor.ID
}

// Opens reports whether the event says that there is an outage.
func Opens(e monitor.Event) bool {
	return e == monitor.EventDown || e == monitor.EventFlapping || e == monitor.EventReminder || e == monitor.EventLocationDown ||
		e == monitor.EventBudgetBurning
}

// Ends reports whether the event says that an outage is over.
func Ends(e monitor.Event) bool {
	return e == monitor.EventUp || e == monitor.EventSettled || e == monitor.EventClosed || e == monitor.EventLocationUp ||
		e == monitor.EventBudgetRecovered
}

func formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2 Jan 2006, 15:04:05 UTC")
}
