package channel

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
)

const maxDigestNames = 25

// Group is the alerts of one kind within a digest.
type Group struct {
	Event monitor.Event `json:"event"`
	// Words say what happened to each: "down".
	Words string `json:"words"`
	Count int    `json:"count"`
	// Names lists the first few monitors.
	Names []string `json:"names"`
}

var digestWords = map[monitor.Event]string{
	monitor.EventDown:         "down",
	monitor.EventReminder:     "still down",
	monitor.EventFlapping:     "flapping",
	monitor.EventUp:           "up again",
	monitor.EventSettled:      "up again",
	monitor.EventClosed:       "closed",
	monitor.EventAcknowledged: "acknowledged",
	monitor.EventDegraded:     "degraded",
	monitor.EventUnknown:      "not being checked",
	monitor.EventCertificate:  "with an expiring certificate",
	monitor.EventDomain:       "with an expiring domain",
}

// Summarize merges many alerts, given oldest first, into one. For each monitor
// it reports only the latest state of the outage. The most severe group comes first.
func Summarize(alerts []Alert) Alert {
	last := map[uuid.UUID]int{}
	wentDown := map[uuid.UUID]bool{}
	ofOutage := func(alert Alert) bool {
		return alert.Monitor.ID != uuid.Nil && (Opens(alert.Event) || Ends(alert.Event))
	}
	for i, alert := range alerts {
		if ofOutage(alert) {
			last[alert.Monitor.ID] = i
			wentDown[alert.Monitor.ID] = wentDown[alert.Monitor.ID] || alert.Event == monitor.EventDown
		}
	}
	digest := Alert{Event: monitor.EventDigest}
	causes := map[string]bool{}
	for i, alert := range alerts {
		if ofOutage(alert) && last[alert.Monitor.ID] != i {
			continue
		}
		words := digestWords[alert.Event]
		name := alert.Monitor.Name
		switch {
		case words == "":
			words = "other"
			name = alert.Title()
		case Ends(alert.Event) && wentDown[alert.Monitor.ID]:
			words = "down and then " + words
		case Opens(alert.Event):
			causes[alert.Cause] = true
			digest.Cause = alert.Cause
		}
		digest.Digest = addToGroup(digest.Digest, alert.Event, words, name)
	}
	slices.SortStableFunc(digest.Digest, func(a, b Group) int { return cmp.Compare(severityOf(b.Event), severityOf(a.Event)) })
	if len(causes) > 1 {
		digest.Cause = ""
	}
	return digest
}

func addToGroup(groups []Group, event monitor.Event, words, name string) []Group {
	i := slices.IndexFunc(groups, func(group Group) bool { return group.Words == words })
	if i < 0 {
		i = len(groups)
		groups = append(groups, Group{Event: event, Words: words})
	}
	groups[i].Count++
	if len(groups[i].Names) < maxDigestNames {
		groups[i].Names = append(groups[i].Names, text.Cut(name, 80))
	}
	return groups
}

func digestTitle(groups []Group) string {
	parts := make([]string, len(groups))
	for i, group := range groups {
		switch {
		case group.Words == "other":
			parts[i] = text.Count(group.Count, "other alert")
		case i == 0:
			parts[i] = text.Count(group.Count, "monitor") + " " + group.Words
		default:
			parts[i] = fmt.Sprint(group.Count, " ", group.Words)
		}
	}
	return strings.Join(parts, ", ")
}

func (g Group) fact() Fact {
	names := strings.Join(g.Names, ", ")
	if more := g.Count - len(g.Names); more > 0 {
		names += fmt.Sprintf(" and %d more", more)
	}
	// The words are empty only in a stored digest that is corrupt.
	words := cmp.Or(g.Words, "other")
	return Fact{Label: strings.ToUpper(words[:1]) + words[1:], Value: names}
}
