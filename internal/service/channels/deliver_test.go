package channels_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"stillup/db"
	"stillup/internal/channel"
	m "stillup/internal/domain/monitor"
	"stillup/internal/lib/fields"
	"stillup/internal/service/channels"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

func TestMain(main *testing.M) { testenv.Main(main) }

func deliveries(r *rig.Rig) []channels.Delivery {
	return rig.Must(r.Channels.Deliveries(r.T.Context(), r.Who, channels.DeliveryQuery{})).Items
}

func TestAlertsForAnUnreachableChannelArriveLaterInOrderWithTheSameID(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	hooks.Answer(http.StatusBadGateway)
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed, m.Good)
	for range 3 {
		r.Deliver()
		r.Deliver()
		r.Advance(time.Minute)
	}
	hooks.Answer(http.StatusOK)
	r.WantAlerts(hooks, m.EventDown, m.EventUp)

	refused := hooks.Refused()
	if len(refused) != 3 || len(deliveries(r)[1].Attempts) != 4 {
		t.Fatalf("want one logged attempt for each back-off; refused %d, log %+v", len(refused), deliveries(r)[1])
	}
	for _, hook := range refused {
		if hook.ID != hooks.All()[0].ID {
			t.Errorf("%s was tried with id %s while down waited as %s", hook.Type, hook.ID, hooks.All()[0].ID)
		}
	}
}

func TestADeliveryIsGivenUpAfterADay(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	hooks.Answer(http.StatusBadGateway)
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	for wait, want := range []channels.DeliveryStatus{channels.Pending, channels.Pending, channels.Failed} {
		r.Advance(time.Duration(wait) * 9 * time.Hour)
		r.Deliver()
		if deliveries(r)[0].Status != want {
			t.Fatalf("attempt %d: %s, want %s", wait+1, deliveries(r)[0].Status, want)
		}
	}
}

func TestAPermanentFailureMarksTheChannelUntilOneArrives(t *testing.T) {
	r := rig.New(t)
	hooks, channelID := r.Webhook()
	id := r.Monitor("shop")
	broken := func() string {
		r.Deliver()
		return rig.Must(r.Channels.Get(t.Context(), r.Who, channelID)).BrokenReason
	}
	hooks.Answer(http.StatusGone)
	r.Runs(id, m.Failed, m.Failed)
	if !strings.Contains(broken(), "410") {
		t.Errorf("after a 410 the reason is %q", broken())
	}
	hooks.Answer(http.StatusOK)
	r.Runs(id, m.Good)
	if broken() != "" {
		t.Errorf("after a success the reason is %q", broken())
	}
}

func TestManyWorkersSendEachAlertOnce(t *testing.T) {
	r := rig.New(t)
	hooks, channelID := r.Webhook()
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed, m.Good)
	var workers sync.WaitGroup
	for range 6 {
		workers.Go(func() {
			if err := r.Notifier.Deliver(t.Context(), t.Context(), channelID); err != nil {
				t.Error(err)
			}
		})
	}
	workers.Wait()
	r.WantAlerts(hooks, m.EventDown, m.EventUp)
}

func TestAKilledWorkersChannelIsTakenOverWhenItsLeaseEnds(t *testing.T) {
	r := rig.New(t)
	hooks, channelID := r.Webhook()
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	killed := db.NewID()
	rig.Must(r.Store.LeaseChannel(t.Context(), killed, 3600, channelID))
	r.WantAlerts(hooks)
	rig.Must(r.Store.LeaseChannel(t.Context(), killed, -1, channelID))
	r.WantAlerts(hooks, m.EventDown)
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
	c := rig.Must(r.Channels.Create(t.Context(), tenant, channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL + "/hunter2"}}))
	sent := rig.Must(r.Channels.SendTest(t.Context(), tenant, c.ID))
	if sent.Status != channels.Failed || len(hooks.All()) > 0 || strings.Contains(sent.Error, "hunter2") {
		t.Errorf("got %+v", sent)
	}
}

func TestRouting(t *testing.T) {
	r := rig.New(t)
	add := func(routing channels.Routing) *inbox.Hooks {
		hooks := inbox.StartHooks(t)
		rig.Must(r.Channels.Create(t.Context(), r.Who, channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL}, Routing: routing}))
		return hooks
	}
	byDefault := add(channels.Routing{Default: true})
	byTag := add(channels.Routing{Tags: []string{" PROD"}})
	otherTag := add(channels.Routing{Tags: []string{"test"}})
	onlyUp := add(channels.Routing{AllMonitors: true, Events: []string{"monitor.up"}})
	unpicked := add(channels.Routing{})
	r.Runs(r.Monitor("shop", func(s *m.Spec) { s.Tags = []string{"prod"} }), m.Failed, m.Failed, m.Good)

	r.WantAlerts(byDefault, m.EventDown, m.EventUp)
	r.WantAlerts(byTag, m.EventDown, m.EventUp)
	r.WantAlerts(onlyUp, m.EventUp)
	r.WantAlerts(otherTag)
	r.WantAlerts(unpicked)
}
