package db_test

import (
	"testing"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/channels"
	"stillup/internal/service/configsync"
	"stillup/internal/testenv/rig"
)

// A walk over the routes cannot judge these queries: they count, or a second check covers for them.
func TestAnotherWorkspaceCountsFindsAndDeletesNothing(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	r.Webhook()
	r.Runs(r.Monitor("shop", func(s *monitor.Spec) { s.Tags = []string{"prod"} }), monitor.Failed, monitor.Failed)
	rig.Must(r.ConfigSync.Apply(ctx, r.Who, configsync.File{Content: rig.Must(r.ConfigSync.Export(ctx, r.Who))}))
	page := rig.Must(r.StatusPages.Create(ctx, r.Who, statuspage.Spec{Slug: "acme", Title: "Acme"}))
	delivery := rig.Must(r.Channels.Deliveries(ctx, r.Who, channels.DeliveryQuery{})).Items[0]
	ours := r.Who.WorkspaceID
	theirs := r.Workspace(false).WorkspaceID

	for name, finds := range map[string]func(uuid.UUID) bool{
		"CountMonitors":       func(w uuid.UUID) bool { return rig.Must(r.Store.CountMonitors(ctx, w)) > 0 },
		"CountOpenIncidents":  func(w uuid.UUID) bool { return rig.Must(r.Store.CountOpenIncidents(ctx, w)) > 0 },
		"MonitorTags":         func(w uuid.UUID) bool { return len(rig.Must(r.Store.MonitorTags(ctx, w))) > 0 },
		"UnansweredIncidents": func(w uuid.UUID) bool { return len(rig.Must(r.Store.UnansweredIncidents(ctx, w, 10))) > 0 },
		"ConfigKeys":          func(w uuid.UUID) bool { return len(rig.Must(r.Store.ConfigKeys(ctx, w, "monitors"))) > 0 },
		"DeliveryByID": func(w uuid.UUID) bool {
			_, err := r.Store.DeliveryByID(ctx, w, delivery.ID)
			return err == nil
		},
		"DeletePage": func(w uuid.UUID) bool {
			r.Check(r.Store.DeletePage(ctx, w, page.ID))
			return len(rig.Must(r.Store.PageIDs(ctx, ours))) == 0
		},
	} {
		t.Run(name, func(t *testing.T) {
			stranger := finds(theirs)
			owner := finds(ours)
			if stranger || !owner {
				t.Errorf("%s reaches it for a stranger: %v, and for its owner: %v", name, stranger, owner)
			}
		})
	}
}
