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
	ID: uuid.New(), Event: monitor.EventDown, IncidentID: uuid.New(), Monitor: channel.Subject{ID: uuid.New(), Name: "a&b"}, Cause: "Status 503",
	URL: "https://stillup.test/incidents/1", AcknowledgeURL: "https://stillup.test/ack/a_b-c",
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
	var many []channel.Alert
	for i := range 500 {
		a := huge
		a.Monitor.ID = uuid.New()
		a.Event = []monitor.Event{monitor.EventDown, monitor.EventUp, monitor.EventFlapping, monitor.EventCertificate, monitor.EventBroken}[i%5]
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
		for status, permanent := range map[int]bool{http.StatusNotFound: true, http.StatusBadGateway: false, http.StatusTooManyRequests: false} {
			server.Refuse(status, "Cannot serve $REQUEST")
			if failure := send(t, server.Config(), down); failure == nil || failure.Permanent != permanent || strings.Contains(failure.Cause, vendors.Secret) {
				t.Errorf("%d: %+v", status, failure)
			}
		}
	})
}

func TestEachVendorsOwnWayOfAskingForAWaitIsRead(t *testing.T) {
	for _, tc := range []struct {
		vendor, body string
		want         time.Duration
	}{
		{"discord", `{"retry_after": 1.5}`, 1500 * time.Millisecond},
		{"telegram", `{"parameters": {"retry_after": 40}}`, 40 * time.Second},
		{"matrix", `{"retry_after_ms": 2000}`, 2 * time.Second},
		{"ntfy", `{"code": 42901}`, 5 * time.Second},
		{"ntfy", `{"code": 42908}`, time.Hour},
		{"pagerduty", ``, 30 * time.Second},
	} {
		server := vendors.Start(t, tc.vendor)
		server.Refuse(http.StatusTooManyRequests, tc.body)
		if got := send(t, server.Config(), down).RetryAfter; got != tc.want {
			t.Errorf("%s %s: %s, want %s", tc.vendor, tc.body, got, tc.want)
		}
	}
}

func TestARecoveryJoinsItsOutage(t *testing.T) {
	up := down
	up.ID = uuid.New()
	up.Event = monitor.EventUp
	for _, name := range []string{"google_chat", "pagerduty", "pushover"} {
		server := vendors.Start(t, name)
		config := server.Config()
		if pushover, ok := config.(*channel.Pushover); ok {
			pushover.Emergency = true
		}
		_ = send(t, config, down)
		_ = send(t, config, up)
		if got := server.Messages(); len(got) < 2 || got[0].Key == "" || got[0].Key != got[1].Key {
			t.Errorf("%s: %+v", name, got)
		}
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
	for _, tc := range []struct {
		field  string
		config channel.Config
	}{
		{"body", &channel.Webhook{URL: url, Body: `{"a": {{title}}}`}},
		{"body", &channel.Webhook{URL: url, Body: `{"a": "{{titel}}"}`}},
		{"body", &channel.Webhook{URL: url, Method: "GET", Body: `{}`}},
		{"headers", &channel.Webhook{URL: url, Headers: map[string]string{"X-A": "1\r\nX-B: 2"}}},
		{"headers", &channel.Webhook{URL: url, Headers: map[string]string{"webhook-id": "1"}}},
		{"url", &channel.Slack{URL: "hooks.slack.com/services/x"}},
		{"token", &channel.Telegram{Token: "1:a/../b"}},
		{"room_id", &channel.Matrix{RoomID: "#ops:example.test"}},
		{"to", &channel.SMS{Twilio: channel.Twilio{To: "415 555 0100"}}},
		{"server_url", &channel.Gotify{Server: url + "message?token=x"}},
	} {
		if refusal := fault.As(tc.config.Normalize()); refusal == nil || refusal.Fields.Cause(tc.field) == "" {
			t.Errorf("%+v: got %v, want a fault in %s", tc.config, refusal, tc.field)
		}
	}
}
