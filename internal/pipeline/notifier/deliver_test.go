package notifier_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"stillup/db"
	m "stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/rig"
)

func TestAlertsForAnUnreachableChannelArriveLaterInOrderWithTheSameID(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	hooks.RespondWith(http.StatusBadGateway)
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed, m.Good)
	for range 3 {
		r.Deliver()
		r.Deliver()
		r.Advance(time.Minute)
	}
	hooks.RespondWith(http.StatusOK)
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

func TestADeliveryFailsPermanentlyAfterADay(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	hooks.RespondWith(http.StatusBadGateway)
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
	hooks.RespondWith(http.StatusGone)
	r.Runs(id, m.Failed, m.Failed)
	if !strings.Contains(broken(), "410") {
		t.Errorf("after a 410 the reason is %q", broken())
	}
	hooks.RespondWith(http.StatusOK)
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
