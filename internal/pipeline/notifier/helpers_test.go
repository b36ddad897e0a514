package notifier_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	m "stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/vendors"
)

func TestMain(main *testing.M) { testenv.Main(main) }

// vendor adds a channel that receives the alerts of all monitors, and returns the server that stands in for its vendor.
func vendor(r *rig.Rig, typeName string, events ...string) (*vendors.Server, uuid.UUID) {
	server := vendors.Start(r.T, typeName)
	routing := channels.Routing{AllMonitors: true, Events: events}
	spec := channels.ChannelSpec{Type: typeName, Config: server.Config(), Routing: routing}
	return server, rig.Must(r.Channels.Create(r.T.Context(), r.Who, spec)).ID
}

func deliveries(r *rig.Rig) []channels.Delivery {
	return rig.Must(r.Channels.Deliveries(r.T.Context(), r.Who, channels.DeliveryQuery{})).Items
}

func texts(server *vendors.Server) (all []string) {
	for _, message := range server.Messages() {
		all = append(all, message.Text)
	}
	return all
}

// drain delivers for long enough that no vendor's rate holds anything back.
func drain(r *rig.Rig) {
	for range 3 {
		r.Deliver()
		r.Advance(30 * time.Second)
	}
}

func createMonitors(r *rig.Rig, n int) (ids []uuid.UUID) {
	for i := range n {
		ids = append(ids, r.Monitor(fmt.Sprint("site ", i), func(s *m.Spec) { s.FailThreshold = 1 }))
	}
	return ids
}

func reportAll(r *rig.Rig, ids []uuid.UUID, verdict m.Verdict) {
	r.Advance(time.Second)
	var results []m.Result
	for _, id := range ids {
		results = append(results, r.Result(id, "local", verdict))
	}
	r.Evaluate(results...)
	r.Deliver()
}
