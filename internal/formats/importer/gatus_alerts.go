package importer

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"
	"go.yaml.in/yaml/v3"
)

type gatusAlert struct {
	Type     string
	Enabled  *bool
	Failures int       `yaml:"failure-threshold"`
	Passes   int       `yaml:"success-threshold"`
	Resolved *bool     `yaml:"send-on-resolved"`
	Reminder string    `yaml:"minimum-reminder-interval"`
	Override yaml.Node `yaml:"provider-override"`
}

type gatusProvider struct {
	Default   gatusAlert `yaml:"default-alert"`
	Overrides []map[string]yaml.Node
	Headers   map[string]string
	Rest      map[string]yaml.Node `yaml:",inline"`

	// channels are by group; that of "" is for all others.
	channels map[string][]uuid.UUID
}

func (g *gatus) provider(name string, node *yaml.Node) {
	var p gatusProvider
	it := Item{Name: name}
	it.decodeYAML(node, &p)
	p.channels = map[string][]uuid.UUID{"": g.channel(it, name, p, nil, "")}
	for _, override := range p.Overrides {
		if group := override["group"].Value; group != "" {
			it.Name = name + " (" + group + ")"
			p.channels[group] = g.channel(it, name, p, override, group)
		}
	}
	g.providers[name] = p
}

func (g *gatus) channel(it Item, provider string, p gatusProvider, override map[string]yaml.Node, scope string) []uuid.UUID {
	c := record{}
	for _, settings := range []map[string]yaml.Node{p.Rest, override} {
		for key, value := range settings {
			c[fold(key)] = cmp.Or(value.Alias, &value).Value
		}
	}
	kind := provider
	config := channelConfig{}
	switch provider {
	case "slack", "discord", "mattermost", "teams", "teams-workflows", "googlechat":
		kind = cmp.Or(map[string]string{"teams-workflows": "teams", "googlechat": "google_chat"}[provider], provider)
		config.URL = c["webhookurl"]
	case "custom":
		kind = "webhook"
		config = channelConfig{URL: c["url"], Method: cmp.Or(strings.ToUpper(c["method"]), "GET"), Headers: maps.Clone(p.Headers)}
		it.note(noteWebhook)
		if strings.Contains(c["url"], "[") && !strings.Contains(c["url"], "//[") {
			it.skip("Its URL has placeholders, which a webhook's cannot.")
		}
	case "email":
		config.To = c["to"]
		it.note(noteMail)
	case "telegram":
		config = channelConfig{Token: c["token"], ChatID: c["id"], TopicID: c.int("topicid"), ServerURL: c["apiurl"]}
	case "pagerduty":
		config.RoutingKey = c["integrationkey"]
	case "ntfy":
		config = channelConfig{Topic: c["topic"], ServerURL: c["url"], Token: c["token"]}
	case "gotify":
		config = channelConfig{ServerURL: c["serverurl"], Token: c["token"]}
	case "pushover":
		config = channelConfig{Token: c["applicationtoken"], User: c["userkey"], Emergency: c["priority"] == "2"}
	case "matrix":
		config = channelConfig{
			ServerURL: cmp.Or(c["serverurl"], "https://matrix-client.matrix.org"),
			Token:     c["accesstoken"],
			RoomID:    c["internalroomid"],
		}
	case "twilio":
		kind = "sms"
		config = channelConfig{AccountSID: c["sid"], Token: c["token"], From: c["from"], To: c["to"]}
	default:
		it.skip("Stillup has no channel of this type; a webhook or an Apprise server may reach it.")
	}
	// Gatus has no ids, and two files' Slack channels are not the same one.
	return g.addChannel(it, kind, config, false, "gatus", provider, scope, config.URL, config.ChatID, config.RoutingKey, config.Topic, config.RoomID, config.User)
}

// alerts gives the monitor its channels, and the thresholds of the alert that would fire first.
func (g *gatus) alerts(it *Item, e *gatusEndpoint) {
	var failures, passes []int
	for _, a := range e.Alerts {
		p, configured := g.providers[a.Type]
		if !*cmp.Or(a.Enabled, p.Default.Enabled, new(true)) {
			continue
		}
		failures = append(failures, cmp.Or(a.Failures, p.Default.Failures, 3))
		passes = append(passes, cmp.Or(a.Passes, p.Default.Passes, 2))
		channels, overridden := p.channels[e.Group]
		if !overridden {
			channels = p.channels[""]
		}
		if override := map[string]yaml.Node{}; configured && !a.Override.IsZero() && it.Skipped == "" && a.Override.Decode(override) == nil {
			channels = g.channel(Item{Name: a.Type + " (" + e.Name + ")"}, a.Type, p, override, "override")
		}
		if !configured {
			channels = []uuid.UUID{uuid.Nil}
		}
		for _, origin := range channels {
			it.alertThrough(origin, a.Type)
		}
		if !*cmp.Or(a.Resolved, p.Default.Resolved, new(false)) {
			g.note("Recoveries are sent even where send-on-resolved was off; a channel's events can leave them out.")
		}
		if every := cmp.Or(a.Reminder, p.Default.Reminder); every != "" {
			it.note("It reminded every %s; set reminders on its channels.", every)
		}
	}
	if len(failures) == 0 {
		return
	}
	it.Monitor.FailThreshold = slices.Min(failures)
	it.Monitor.RecoverThreshold = slices.Min(passes)
	if slices.Max(failures) != slices.Min(failures) || slices.Max(passes) != slices.Min(passes) {
		it.note("Its alerts had different thresholds; all now have the lowest.")
	}
}
