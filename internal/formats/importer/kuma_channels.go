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

func (k *kuma) channel(n record) {
	c := recordOf(gjson.Parse(n["config"]))
	it := Item{Name: cmp.Or(n["name"], c["name"], c["type"])}
	kind, config := kumaChannel(&it, c)
	if n.off("active") {
		it.skip("It is switched off.")
	}
	if room := cmp.Or(c["slackchannel"], c["mattermostchannel"], c["threadid"]); room != "" {
		it.note("It posts where its webhook does, which may not be %s.", room)
	}
	for _, key := range []string{"telegramusetemplate", "ntfyusetemplate", "matrixusetemplate", "googlechatusetemplate", "custombody", "customsubject"} {
		if c[key] != "" && c[key] != "false" {
			it.note("Its message template is not carried over.")
		}
	}
	k.channelNames[n["id"]] = it.Name
	k.channels[n["id"]] = k.addChannel(it, kind, config, n.on("isdefault"), "kuma", n["id"], it.Name)
}

func kumaChannel(it *Item, c record) (string, channelConfig) {
	provider := fold(c["type"])
	if hook, simple := kumaWebhooks[provider]; simple {
		return hook[0], channelConfig{URL: c[hook[1]]}
	}
	switch provider {
	case "webhook":
		it.note(noteWebhook)
		return provider, channelConfig{
			URL:     c["webhookurl"],
			Method:  strings.ToUpper(c["httpmethod"]),
			Headers: c.headers(it, "webhookadditionalheaders"),
		}
	case "smtp":
		it.note(noteMail)
		return "email", channelConfig{To: c["smtpto"] + "," + c["smtpcc"] + "," + c["smtpbcc"]}
	case "telegram":
		return provider, channelConfig{
			Token:     c["telegrambottoken"],
			ChatID:    c["telegramchatid"],
			TopicID:   c.int("telegrammessagethreadid"),
			ServerURL: c["telegramserverurl"],
		}
	case "ntfy":
		config := channelConfig{ServerURL: c["ntfyserverurl"], Topic: c["ntfytopic"]}
		if c["ntfyauthenticationmethod"] == "accessToken" {
			config.Token = c["ntfyaccesstoken"]
		} else if server, err := url.Parse(config.ServerURL); err == nil && c["ntfyusername"] != "" && c["ntfyauthenticationmethod"] != "none" {
			server.User = url.UserPassword(c["ntfyusername"], c["ntfypassword"])
			config.ServerURL = server.String()
		}
		return provider, config
	case "pagerduty":
		return provider, channelConfig{RoutingKey: c["pagerdutyintegrationkey"], ServerURL: strings.TrimSuffix(c["pagerdutyintegrationurl"], "/v2/enqueue")}
	case "gotify":
		return provider, channelConfig{ServerURL: c["gotifyserverurl"], Token: c["gotifyapplicationtoken"]}
	case "pushover":
		return provider, channelConfig{
			Token:     c["pushoverapptoken"],
			User:      c["pushoveruserkey"],
			Emergency: c["pushoverpriority"] == "2",
		}
	case "matrix":
		return provider, channelConfig{ServerURL: c["homeserverurl"], Token: c["accesstoken"], RoomID: c["internalroomid"]}
	case "twilio":
		if c["twilioapikey"] != "" {
			it.skip("It signs in with a Twilio API key; add an SMS channel with the account's auth token.")
		}
		return "sms", channelConfig{
			AccountSID: c["twilioaccountsid"],
			Token:      c["twilioauthtoken"],
			From:       cmp.Or(c["twiliofromnumber"], c["twiliomessagingservicesid"]),
			To:         c["twiliotonumber"],
		}
	}
	it.skip("Stillup has no channel of type %q; a webhook or an Apprise server may reach it.", c["type"])
	return "", channelConfig{}
}
