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

	// channels are keyed by group. The empty key applies to all other groups.
	channels map[string][]uuid.UUID
}

func (g *gatus) provider(name string, node *yaml.Node) {
	var source gatusProvider
	item := Item{Name: name}
	item.decodeYAML(node, &source)
	source.channels = map[string][]uuid.UUID{"": g.channel(item, name, source, nil, "")}
	for _, override := range source.Overrides {
		if group := override["group"].Value; group != "" {
			item.Name = name + " (" + group + ")"
			source.channels[group] = g.channel(item, name, source, override, group)
		}
	}
	g.providers[name] = source
}

func (g *gatus) channel(item Item, provider string, source gatusProvider, override map[string]yaml.Node, scope string) []uuid.UUID {
	values := record{}
	for _, settings := range []map[string]yaml.Node{source.Rest, override} {
		for key, value := range settings {
			values[fold(key)] = cmp.Or(value.Alias, &value).Value
		}
	}
	kind := provider
	config := channelConfig{}
	switch provider {
	case "slack", "discord", "mattermost", "teams", "teams-workflows", "googlechat":
		kind = cmp.Or(map[string]string{"teams-workflows": "teams", "googlechat": "google_chat"}[provider], provider)
		config.URL = values["webhookurl"]
	case "custom":
		kind = "webhook"
		config = channelConfig{URL: values["url"], Method: cmp.Or(strings.ToUpper(values["method"]), "GET"), Headers: maps.Clone(source.Headers)}
		item.note(noteWebhook)
		if strings.Contains(values["url"], "[") && !strings.Contains(values["url"], "//[") {
			item.skip("Its URL has placeholders, which Stillup's webhook URLs do not support.")
		}
	case "email":
		config.To = values["to"]
		item.note(noteEmail)
	case "telegram":
		config = channelConfig{Token: values["token"], ChatID: values["id"], TopicID: values.int("topicid"), ServerURL: values["apiurl"]}
	case "pagerduty":
		config.RoutingKey = values["integrationkey"]
	case "ntfy":
		config = channelConfig{Topic: values["topic"], ServerURL: values["url"], Token: values["token"]}
	case "gotify":
		config = channelConfig{ServerURL: values["serverurl"], Token: values["token"]}
	case "pushover":
		config = channelConfig{Token: values["applicationtoken"], User: values["userkey"], Emergency: values["priority"] == "2"}
	case "matrix":
		config = channelConfig{
			ServerURL: cmp.Or(values["serverurl"], "https://matrix-client.matrix.org"),
			Token:     values["accesstoken"],
			RoomID:    values["internalroomid"],
		}
	case "twilio":
		kind = "sms"
		config = channelConfig{AccountSID: values["sid"], Token: values["token"], From: values["from"], To: values["to"]}
	default:
		item.skip("Stillup has no channel of this type; a webhook or an Apprise server may reach it.")
	}
	// Gatus has no ids, and two files' Slack channels are not the same one.
	return g.addChannel(item, kind, config, false,
		"gatus", provider, scope, config.URL, config.ChatID, config.RoutingKey, config.Topic, config.RoomID, config.User)
}

// alerts gives the monitor its channels, and the thresholds of the alert that would fire first.
func (g *gatus) alerts(item *Item, endpoint *gatusEndpoint) {
	var failures, passes []int
	for _, alert := range endpoint.Alerts {
		source, configured := g.providers[alert.Type]
		if !*cmp.Or(alert.Enabled, source.Default.Enabled, new(true)) {
			continue
		}
		failures = append(failures, cmp.Or(alert.Failures, source.Default.Failures, 3))
		passes = append(passes, cmp.Or(alert.Passes, source.Default.Passes, 2))
		channels, overridden := source.channels[endpoint.Group]
		if !overridden {
			channels = source.channels[""]
		}
		if configured && !alert.Override.IsZero() && item.Skipped == "" {
			override := map[string]yaml.Node{}
			if err := alert.Override.Decode(override); err == nil {
				channels = g.channel(Item{Name: alert.Type + " (" + endpoint.Name + ")"}, alert.Type, source, override, "override")
			}
		}
		if !configured {
			channels = []uuid.UUID{uuid.Nil}
		}
		for _, origin := range channels {
			item.alertThrough(origin, alert.Type)
		}
		if !*cmp.Or(alert.Resolved, source.Default.Resolved, new(false)) {
			g.note("Recoveries are sent even where send-on-resolved was off; a channel's events can leave them out.")
		}
		if every := cmp.Or(alert.Reminder, source.Default.Reminder); every != "" {
			item.note("It sent reminders every %s; set reminders on its channels.", every)
		}
	}
	if len(failures) == 0 {
		return
	}
	item.Monitor.FailThreshold = slices.Min(failures)
	item.Monitor.RecoverThreshold = slices.Min(passes)
	if slices.Max(failures) != slices.Min(failures) || slices.Max(passes) != slices.Min(passes) {
		item.note("Its alerts had different thresholds; all now have the lowest.")
	}
}
