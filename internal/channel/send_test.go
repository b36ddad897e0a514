package channel_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/netguard"
	"stillup/internal/testenv/vendors"
)

var down = channel.Alert{
	ID:             uuid.New(),
	Event:          monitor.EventDown,
	IncidentID:     uuid.New(),
	Monitor:        channel.Subject{ID: uuid.New(), Name: "a&b"},
	Cause:          "Status 503",
	URL:            "https://stillup.test/incidents/1",
	AcknowledgeURL: "https://stillup.test/ack/a_b-c",
}

func send(t *testing.T, config channel.Config, a channel.Alert) *channel.Failure {
	t.Helper()
	if err := config.Normalize(); err != nil {
		t.Fatal(err)
	}
	return channel.NewSender(netguard.New(netguard.Config{}), netguard.Private, nil, time.Now).Send(t.Context(), config, a)
}

func overHTTP(t *testing.T, test func(*testing.T, *vendors.Server)) {
	for _, kind := range channel.Types() {
		if kind.Name != "email" {
			t.Run(kind.Name, func(t *testing.T) { test(t, vendors.Start(t, kind.Name)) })
		}
	}
}

func TestTheLargestAndSmallestAlertsFitEveryVendor(t *testing.T) {
	huge := down
	worst := strings.Repeat(`<@"&*`, 2000)
	huge.Monitor.Name = worst[:monitor.MaxName]
	huge.Monitor.Target = worst
	huge.Cause = worst
	huge.Escalation = worst
	events := []monitor.Event{monitor.EventDown, monitor.EventUp, monitor.EventFlapping, monitor.EventCertificate, monitor.EventBroken}
	var many []channel.Alert
	for i := range 500 {
		a := huge
		a.Monitor.ID = uuid.New()
		a.Event = events[i%len(events)]
		many = append(many, a)
	}
	overHTTP(t, func(t *testing.T, server *vendors.Server) {
		for _, a := range []channel.Alert{huge, channel.Summarize(many), {ID: uuid.New(), Event: monitor.EventTest}} {
			if failure := send(t, server.Config(), a); failure != nil {
				t.Errorf("%s: %v", a.Event, failure)
			}
		}
	})
}

func TestARefusalThatEchoesTheRequestShowsNoSecret(t *testing.T) {
	overHTTP(t, func(t *testing.T, server *vendors.Server) {
		isPermanent := map[int]bool{http.StatusNotFound: true, http.StatusBadGateway: false, http.StatusTooManyRequests: false}
		for status, permanent := range isPermanent {
			t.Run(http.StatusText(status), func(t *testing.T) {
				server.Refuse(status, "Cannot serve $REQUEST")
				failure := send(t, server.Config(), down)
				if failure == nil || failure.Permanent != permanent || strings.Contains(failure.Cause, vendors.Secret) {
					t.Errorf("got %+v", failure)
				}
			})
		}
	})
}

func TestEachVendorsOwnWayOfAskingForAWaitIsRead(t *testing.T) {
	for _, tc := range []struct {
		vendor, body string
		want         time.Duration
	}{
		{vendor: "discord", body: `{"retry_after": 1.5}`, want: 1500 * time.Millisecond},
		{vendor: "telegram", body: `{"parameters": {"retry_after": 40}}`, want: 40 * time.Second},
		{vendor: "matrix", body: `{"retry_after_ms": 2000}`, want: 2 * time.Second},
		{vendor: "ntfy", body: `{"code": 42901}`, want: 5 * time.Second},
		{vendor: "ntfy", body: `{"code": 42908}`, want: time.Hour},
		{vendor: "pagerduty", body: ``, want: 30 * time.Second},
	} {
		t.Run(tc.vendor+" asks for "+tc.want.String(), func(t *testing.T) {
			server := vendors.Start(t, tc.vendor)
			server.Refuse(http.StatusTooManyRequests, tc.body)
			if got := send(t, server.Config(), down).RetryAfter; got != tc.want {
				t.Errorf("got %s from %s", got, tc.body)
			}
		})
	}
}

func TestARecoveryJoinsItsOutage(t *testing.T) {
	up := down
	up.ID = uuid.New()
	up.Event = monitor.EventUp
	for _, name := range []string{"google_chat", "pagerduty", "pushover"} {
		t.Run(name, func(t *testing.T) {
			server := vendors.Start(t, name)
			config := server.Config()
			if pushover, ok := config.(*channel.Pushover); ok {
				pushover.Emergency = true
			}
			_ = send(t, config, down)
			_ = send(t, config, up)
			if got := server.Messages(); len(got) < 2 || got[0].Key == "" || got[0].Key != got[1].Key {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestAppriseWithNothingToNotifyHasNotDelivered(t *testing.T) {
	server := vendors.Start(t, "apprise")
	server.Refuse(http.StatusNoContent, "")
	if failure := send(t, server.Config(), down); failure == nil || !failure.Permanent {
		t.Errorf("got %+v", failure)
	}
}

func TestBadSettingsNameTheirField(t *testing.T) {
	const url = "https://example.test/"
	for name, tc := range map[string]struct {
		field  string
		config channel.Config
	}{
		"an unquoted placeholder": {
			field: "body", config: &channel.Webhook{URL: url, Body: `{"a": {{title}}}`},
		},
		"an unknown placeholder": {
			field: "body", config: &channel.Webhook{URL: url, Body: `{"a": "{{titel}}"}`},
		},
		"a body with GET": {
			field: "body", config: &channel.Webhook{URL: url, Method: "GET", Body: `{}`},
		},
		"a line break in a header": {
			field: "headers", config: &channel.Webhook{URL: url, Headers: map[string]string{"X-A": "1\r\nX-B: 2"}},
		},
		"a reserved header": {
			field: "headers", config: &channel.Webhook{URL: url, Headers: map[string]string{"webhook-id": "1"}},
		},
		"a URL without a scheme": {
			field: "url", config: &channel.Slack{URL: "hooks.slack.com/services/x"},
		},
		"a path in a token": {
			field: "token", config: &channel.Telegram{Token: "1:a/../b"},
		},
		"a room alias": {
			field: "room_id", config: &channel.Matrix{RoomID: "#ops:example.test"},
		},
		"no country code": {
			field: "to", config: &channel.SMS{Twilio: channel.Twilio{To: "415 555 0100"}},
		},
		"a query in a server URL": {
			field: "server_url", config: &channel.Gotify{Server: url + "message?token=x"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if refusal := fault.As(tc.config.Normalize()); refusal == nil || refusal.Fields.Cause(tc.field) == "" {
				t.Errorf("%+v: got %v, want a fault in %s", tc.config, refusal, tc.field)
			}
		})
	}
}
