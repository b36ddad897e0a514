package notifier_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	m "stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/rig"
)

func TestAHandfulOfOutagesAndTheirRecoveriesArriveOneByOneAtOnce(t *testing.T) {
	r := rig.New(t)
	phone, _ := vendor(r, "ntfy")
	ids := createMonitors(r, 5)
	reportAll(r, ids, m.Failed)
	reportAll(r, ids, m.Good)
	if len(phone.Messages()) != 10 {
		t.Errorf("got %q", texts(phone))
	}
}

func TestManyOutagesAreOneAlertAndADigestForPeopleAndEveryEventForPrograms(t *testing.T) {
	r := rig.New(t)
	phone, _ := vendor(r, "ntfy")
	hooks, _ := r.Webhook()
	ids := createMonitors(r, 30)
	reportAll(r, ids, m.Failed)
	if len(phone.Messages()) != 1 || len(hooks.All()) != 30 {
		t.Fatalf("at once the phone has %q and the webhook %d", texts(phone), len(hooks.All()))
	}
	reportAll(r, ids[1:3], m.Good)
	drain(r)
	got := texts(phone)
	if len(got) != 2 || !strings.Contains(got[1], "27 monitors down, 2 down and then up again") ||
		!strings.Contains(got[1], "site 27 and 2 more") {
		t.Errorf("got %q", got)
	}
	for _, d := range deliveries(r) {
		if d.Status != channels.Delivered {
			t.Errorf("%s is %s", d.Title, d.Status)
		}
	}
}

func TestADigestIsRetriedUnderItsIDAndNotOvertaken(t *testing.T) {
	r := rig.New(t)
	room, channelID := vendor(r, "matrix")
	ids := createMonitors(r, 8)
	reportAll(r, ids, m.Failed)
	room.Refuse(http.StatusBadGateway, "")
	for range 4 {
		drain(r)
	}
	digest := rig.Must(r.Channels.Deliveries(t.Context(), r.Who, channels.DeliveryQuery{ChannelID: channelID})).Items[0]
	room.Refuse(0, "")
	reportAll(r, ids[7:], m.Good)
	r.Advance(5 * time.Minute)
	drain(r)
	got := room.Messages()
	if len(got) != 3 || len(digest.Attempts) < 2 ||
		!strings.HasSuffix(got[1].Path, digest.ID.String()) || !strings.Contains(got[2].Text, "site 7 is up") {
		t.Errorf("after %d attempts got %q", len(digest.Attempts), texts(room))
	}
}
