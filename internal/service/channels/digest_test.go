package channels_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	m "stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/rig"
)

func fleet(r *rig.Rig, n int) (ids []uuid.UUID) {
	for i := range n {
		ids = append(ids, r.Monitor(fmt.Sprint("site ", i), func(s *m.Spec) { s.FailThreshold = 1 }))
	}
	return ids
}

func together(r *rig.Rig, ids []uuid.UUID, verdict m.Verdict) {
	r.Advance(time.Second)
	var results []m.Result
	for _, id := range ids {
		results = append(results, r.Result(id, "local", verdict))
	}
	r.Evaluate(results...)
	r.Deliver()
}

func TestAHandfulOfOutagesAndTheirRecoveriesArriveOneByOneAtOnce(t *testing.T) {
	r := rig.New(t)
	phone, _ := vendor(r, "ntfy")
	ids := fleet(r, 5)
	together(r, ids, m.Failed)
	together(r, ids, m.Good)
	if len(phone.Messages()) != 10 {
		t.Errorf("got %q", texts(phone))
	}
}

func TestAStormIsOneAlertAndADigestForPeopleAndEveryEventForPrograms(t *testing.T) {
	r := rig.New(t)
	phone, _ := vendor(r, "ntfy")
	hooks, _ := r.Webhook()
	ids := fleet(r, 30)
	together(r, ids, m.Failed)
	if len(phone.Messages()) != 1 || len(hooks.All()) != 30 {
		t.Fatalf("at once the phone has %q and the webhook %d", texts(phone), len(hooks.All()))
	}
	together(r, ids[1:3], m.Good)
	drain(r)
	got := texts(phone)
	if len(got) != 2 || !strings.Contains(got[1], "27 monitors down, 2 down and then up again") || !strings.Contains(got[1], "site 27 and 2 more") {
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
	ids := fleet(r, 8)
	together(r, ids, m.Failed)
	room.Refuse(http.StatusBadGateway, "")
	for range 4 {
		drain(r)
	}
	digest := rig.Must(r.Channels.Deliveries(t.Context(), r.Who, channels.DeliveryQuery{ChannelID: channelID})).Items[0]
	room.Refuse(0, "")
	together(r, ids[7:], m.Good)
	r.Advance(5 * time.Minute)
	drain(r)
	got := room.Messages()
	if len(got) != 3 || len(digest.Attempts) < 2 || !strings.HasSuffix(got[1].Path, digest.ID.String()) || !strings.Contains(got[2].Text, "site 7 is up") {
		t.Errorf("after %d attempts got %q", len(digest.Attempts), texts(room))
	}
}
