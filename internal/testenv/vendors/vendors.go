package vendors

import (
	"net/http"

	"stillup/internal/channel"
)

// Secret is part of every credential in a Config.
const Secret = "s3cretS3cretS3cretS3cretS3cret"

const twilioAccount = "AC0123456789abcdef0123456789abcdef"

type vendor struct {
	status int
	config func(url string) channel.Config
	read   func(*request) (shown string)
}

func twilio(url string) channel.Twilio {
	return channel.Twilio{
		AccountSID: twilioAccount,
		Token:      Secret,
		From:       "+1 (500) 555-0006",
		To:         "0044 (0)20 7946 0000",
		Server:     url,
	}
}

var rules = map[string]vendor{
	"slack": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Slack{URL: url + "/services/T0/B0/" + Secret}
		},
		read: readSlack,
	},
	"discord": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Discord{URL: url + "/api/webhooks/1/" + Secret + "?thread_id=7"}
		},
		read: readDiscord,
	},
	"teams": {
		status: http.StatusAccepted,
		config: func(url string) channel.Config {
			return &channel.Teams{URL: url + "/invoke?sig=" + Secret}
		},
		read: readTeams,
	},
	"google_chat": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.GoogleChat{URL: url + "/v1/spaces/A/messages?key=k&token=" + Secret + "%3D"}
		},
		read: readGoogleChat,
	},
	"mattermost": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Mattermost{URL: url + "/hooks/" + Secret}
		},
		read: readMattermost,
	},
	"telegram": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Telegram{Token: "1:" + Secret, ChatID: " -100 ", Server: url + "/"}
		},
		read: readTelegram,
	},
	"matrix": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Matrix{Server: url, Token: Secret, RoomID: "!a/b:example.test"}
		},
		read: readMatrix,
	},
	"sms": {
		status: http.StatusCreated,
		config: func(url string) channel.Config {
			return &channel.SMS{Twilio: twilio(url)}
		},
		read: readSMS,
	},
	"voice": {
		status: http.StatusCreated,
		config: func(url string) channel.Config {
			return &channel.Voice{Twilio: twilio(url)}
		},
		read: readVoice,
	},
	"ntfy": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Ntfy{Topic: "topic-" + Secret, Token: Secret, Server: url}
		},
		read: readNtfy,
	},
	"gotify": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Gotify{Server: url, Token: Secret}
		},
		read: readGotify,
	},
	"pushover": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Pushover{Token: Secret, User: Secret, Server: url}
		},
		read: readPushover,
	},
	"pagerduty": {
		status: http.StatusAccepted,
		config: func(url string) channel.Config {
			return &channel.PagerDuty{RoutingKey: "R0" + Secret, Server: url}
		},
		read: readPagerDuty,
	},
	"apprise": {
		status: http.StatusOK,
		config: func(url string) channel.Config {
			return &channel.Apprise{Server: url, Key: Secret}
		},
		read: readApprise,
	},
	"webhook": {
		status: http.StatusNoContent,
		config: func(url string) channel.Config {
			return &channel.Webhook{
				URL:     url + "/" + Secret,
				Method:  "put",
				Headers: map[string]string{"x-api-key": Secret},
				Body:    `{"text": "{{ title }}\n{{text}}"}`,
			}
		},
		read: readWebhook,
	},
}
