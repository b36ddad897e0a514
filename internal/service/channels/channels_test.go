package channels_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"stillup/internal/channel"
	m "stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/channels"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/vendors"
)

func TestMain(main *testing.M) { testenv.Main(main) }

// vendor adds a channel, and returns the server that stands in for its vendor.
func vendor(r *rig.Rig, typeName string) (*vendors.Server, uuid.UUID) {
	server := vendors.Start(r.T, typeName)
	spec := channels.ChannelSpec{Type: typeName, Config: server.Config(), Routing: channels.Routing{AllMonitors: true}}
	return server, rig.Must(r.Channels.Create(r.T.Context(), r.Who, spec)).ID
}

func deliveries(r *rig.Rig) []channels.Delivery {
	return rig.Must(r.Channels.Deliveries(r.T.Context(), r.Who, channels.DeliveryQuery{})).Items
}

func TestASecretDoesNotFollowAChannelToAnotherServer(t *testing.T) {
	r := rig.New(t)
	const elsewhere = "http://127.0.0.1:9"
	for name, field := range map[string]string{"telegram": "config.token", "webhook": "config.headers"} {
		_, id := vendor(r, name)
		t.Run(name, func(t *testing.T) {
			spec := rig.Must(r.Channels.Get(t.Context(), r.Who, id)).ChannelSpec
			switch config := spec.Config.(type) {
			case *channel.Telegram:
				config.Server = elsewhere
			case *channel.Webhook:
				config.URL = elsewhere
			}
			_, err := r.Channels.Update(t.Context(), r.Who, id, spec)
			if refusal := fault.As(err); refusal == nil || refusal.Fields.Cause(field) == "" {
				t.Errorf("got %v, want %s to be asked for again", err, field)
			}
		})
	}
}

func TestAnOldDownSentAgainKeepsItsIDAndIsFollowedByTheRecovery(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	hooks.RespondWith(http.StatusForbidden)
	r.Runs(id, m.Failed, m.Failed)
	r.Deliver()
	hooks.RespondWith(http.StatusOK)
	r.Runs(id, m.Good)
	r.Deliver()
	log := deliveries(r)
	if _, err := r.Channels.Resend(t.Context(), r.Who, log[0].ID); !fault.Is(err, fault.CodeConflict) {
		t.Errorf("sending a delivered one again: %v", err)
	}
	if _, err := r.Channels.Resend(t.Context(), r.Workspace(false), log[1].ID); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("from another workspace: %v", err)
	}
	rig.Must(r.Channels.Resend(t.Context(), r.Who, log[1].ID))
	r.WantAlerts(hooks, m.EventUp, m.EventDown, m.EventUp)
	if hooks.All()[1].ID != hooks.Refused()[0].ID {
		t.Error("its id changed")
	}
}

func TestPaidMessagesStopAtTheCapUntilTheNextMonth(t *testing.T) {
	r := rig.New(t)
	sms, id := vendor(r, "sms")
	r.Check(r.Channels.SetPaidCap(t.Context(), r.Who, channels.PaidCap{MonthlyCap: 2}))
	send := func() channels.Delivery { return rig.Must(r.Channels.SendTest(t.Context(), r.Who, id)) }
	sms.Refuse(http.StatusBadRequest, `{"code": 21211}`)
	send() // a refused one is not billed
	sms.Refuse(0, "")
	send()
	send()
	if third := send(); !strings.Contains(third.Error, "cap") || len(sms.Messages()) != 2 {
		t.Errorf("%d were sent, and the third got %q", len(sms.Messages()), third.Error)
	}
	r.Advance(17 * 24 * time.Hour)
	if send().Status != channels.Delivered || rig.Must(r.Channels.PaidMessages(t.Context(), r.Who)).Used != 1 {
		t.Error("February does not start afresh")
	}
}

func TestAWebhookIsSignedWithTheSecretThatWasShownOnce(t *testing.T) {
	r := rig.New(t)
	hooks := inbox.StartHooks(t)
	created := rig.Must(r.Channels.Create(t.Context(), r.Who, channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL}}))
	stored := rig.Must(r.Channels.Get(t.Context(), r.Who, created.ID))
	if config := stored.Config.(*channel.Webhook); stored.SigningSecret != "" || config.Secret != fields.Hidden || config.URL != fields.Hidden {
		t.Errorf("a secret can be read back: %+v", config)
	}
	rig.Must(r.Channels.Update(t.Context(), r.Who, created.ID, stored.ChannelSpec))
	rig.Must(r.Channels.SendTest(t.Context(), r.Who, created.ID))

	hook := hooks.All()[0]
	if err := rig.Must(standardwebhooks.NewWebhook(created.SigningSecret)).VerifyIgnoringTimestamp(hook.Body, hook.Header); err != nil {
		t.Error(err)
	}
}

func TestAnotherWorkspacesWebhookCannotReachLoopback(t *testing.T) {
	r := rig.New(t)
	hooks := inbox.StartHooks(t)
	tenant := r.Workspace(false)
	spec := channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL + "/hunter2"}}
	c := rig.Must(r.Channels.Create(t.Context(), tenant, spec))
	sent := rig.Must(r.Channels.SendTest(t.Context(), tenant, c.ID))
	if sent.Status != channels.Failed || len(hooks.All()) > 0 || strings.Contains(sent.Error, "hunter2") {
		t.Errorf("got %+v", sent)
	}
}
