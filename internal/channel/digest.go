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
	// Names are the first of them.
	Names []string `json:"names"`
}

var digestWords = map[monitor.Event]string{
	monitor.EventDown: "down", monitor.EventReminder: "still down", monitor.EventFlapping: "flapping",
	monitor.EventUp: "up again", monitor.EventSettled: "up again", monitor.EventClosed: "closed",
	monitor.EventAcknowledged: "acknowledged", monitor.EventDegraded: "degraded", monitor.EventUnknown: "not being checked",
	monitor.EventCertificate: "with an expiring certificate", monitor.EventDomain: "with an expiring domain",
}

// Summarize makes one alert of many, which come oldest first. Of a monitor's
// outages it tells how they stand now; the worst news comes first.
func Summarize(alerts []Alert) Alert {
	last := map[uuid.UUID]int{}
	wentDown := map[uuid.UUID]bool{}
	ofOutage := func(a Alert) bool { return a.Monitor.ID != uuid.Nil && (Opens(a.Event) || Ends(a.Event)) }
	for i, a := range alerts {
		if ofOutage(a) {
			last[a.Monitor.ID] = i
			wentDown[a.Monitor.ID] = wentDown[a.Monitor.ID] || a.Event == monitor.EventDown
		}
	}
	digest := Alert{Event: monitor.EventDigest}
	causes := map[string]bool{}
	for i, a := range alerts {
		if ofOutage(a) && last[a.Monitor.ID] != i {
			continue
		}
		words := digestWords[a.Event]
		name := a.Monitor.Name
		switch {
		case words == "":
			words = "other"
			name = a.Title()
		case Ends(a.Event) && wentDown[a.Monitor.ID]:
			words = "down and then " + words
		case Opens(a.Event):
			causes[a.Cause] = true
			digest.Cause = a.Cause
		}
		digest.Digest = addToGroup(digest.Digest, a.Event, words, name)
	}
	slices.SortStableFunc(digest.Digest, func(a, b Group) int { return cmp.Compare(moodOf(b.Event), moodOf(a.Event)) })
	if len(causes) > 1 {
		digest.Cause = ""
	}
	return digest
}

func addToGroup(groups []Group, event monitor.Event, words, name string) []Group {
	i := slices.IndexFunc(groups, func(g Group) bool { return g.Words == words })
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
	for i, g := range groups {
		switch {
		case g.Words == "other":
			parts[i] = text.Count(g.Count, "other alert")
		case i == 0:
			parts[i] = text.Count(g.Count, "monitor") + " " + g.Words
		default:
			parts[i] = fmt.Sprint(g.Count, " ", g.Words)
		}
	}
	return strings.Join(parts, ", ")
}

func (g Group) fact() Fact {
	names := strings.Join(g.Names, ", ")
	if more := g.Count - len(g.Names); more > 0 {
		names += fmt.Sprintf(" and %d more", more)
	}
	return Fact{strings.ToUpper(g.Words[:1]) + g.Words[1:], names}
}
