package importer

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"
)

// kumaWebhooks are the providers that need only a URL: our type, and the key of that URL.
var kumaWebhooks = map[string][2]string{
	"slack": {"slack", "slackwebhookurl"}, "discord": {"discord", "discordwebhookurl"}, "teams": {"teams", "webhookurl"},
	"googlechat": {"google_chat", "googlechatwebhookurl"}, "mattermost": {"mattermost", "mattermostwebhookurl"},
}

func (k *kuma) channel(row record) {
	settings := recordOf(gjson.Parse(row["config"]))
	item := Item{Name: cmp.Or(row["name"], settings["name"], settings["type"])}
	kind, config := kumaChannel(&item, settings)
	if row.off("active") {
		item.skip("It is switched off.")
	}
	if room := cmp.Or(settings["slackchannel"], settings["mattermostchannel"], settings["threadid"]); room != "" {
		item.note("It posts where its webhook does, which may not be %s.", room)
	}
	for _, key := range []string{
		"telegramusetemplate", "ntfyusetemplate", "matrixusetemplate", "googlechatusetemplate", "custombody", "customsubject",
	} {
		if settings[key] != "" && settings[key] != "false" {
			item.note("Its message template is not carried over.")
		}
	}
	k.channelNames[row["id"]] = item.Name
	k.channels[row["id"]] = k.addChannel(item, kind, config, row.on("isdefault"), "kuma", row["id"], item.Name)
}

func kumaChannel(item *Item, settings record) (string, channelConfig) {
	provider := fold(settings["type"])
	if hook, simple := kumaWebhooks[provider]; simple {
		return hook[0], channelConfig{URL: settings[hook[1]]}
	}
	switch provider {
	case "webhook":
		item.note(noteWebhook)
		return provider, channelConfig{
			URL:     settings["webhookurl"],
			Method:  strings.ToUpper(settings["httpmethod"]),
			Headers: settings.headers(item, "webhookadditionalheaders"),
		}
	case "smtp":
		item.note(noteEmail)
		return "email", channelConfig{To: settings["smtpto"] + "," + settings["smtpcc"] + "," + settings["smtpbcc"]}
	case "telegram":
		return provider, channelConfig{
			Token:     settings["telegrambottoken"],
			ChatID:    settings["telegramchatid"],
			TopicID:   settings.int("telegrammessagethreadid"),
			ServerURL: settings["telegramserverurl"],
		}
	case "ntfy":
		config := channelConfig{ServerURL: settings["ntfyserverurl"], Topic: settings["ntfytopic"]}
		method := settings["ntfyauthenticationmethod"]
		if method == "accessToken" {
			config.Token = settings["ntfyaccesstoken"]
			return provider, config
		}
		hasLogin := settings["ntfyusername"] != "" && method != "none"
		if server, err := url.Parse(config.ServerURL); err == nil && hasLogin {
			server.User = url.UserPassword(settings["ntfyusername"], settings["ntfypassword"])
			config.ServerURL = server.String()
		}
		return provider, config
	case "pagerduty":
		return provider, channelConfig{
			RoutingKey: settings["pagerdutyintegrationkey"],
			ServerURL:  strings.TrimSuffix(settings["pagerdutyintegrationurl"], "/v2/enqueue"),
		}
	case "gotify":
		return provider, channelConfig{ServerURL: settings["gotifyserverurl"], Token: settings["gotifyapplicationtoken"]}
	case "pushover":
		return provider, channelConfig{
			Token:     settings["pushoverapptoken"],
			User:      settings["pushoveruserkey"],
			Emergency: settings["pushoverpriority"] == "2",
		}
	case "matrix":
		return provider, channelConfig{ServerURL: settings["homeserverurl"], Token: settings["accesstoken"], RoomID: settings["internalroomid"]}
	case "twilio":
		if settings["twilioapikey"] != "" {
			item.skip("It signs in with a Twilio API key; add an SMS channel with the account's auth token.")
		}
		return "sms", channelConfig{
			AccountSID: settings["twilioaccountsid"],
			Token:      settings["twilioauthtoken"],
			From:       cmp.Or(settings["twiliofromnumber"], settings["twiliomessagingservicesid"]),
			To:         settings["twiliotonumber"],
		}
	}
	item.skip("Stillup has no channel of type %q; a webhook or an Apprise server may reach it.", settings["type"])
	return "", channelConfig{}
}
