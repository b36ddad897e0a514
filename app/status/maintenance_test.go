package status_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/testenv/rig"
)

func (s *site) pass(d time.Duration) {
	s.Advance(d)
	s.RunIfDue(s.DueWork().Maintenance, s.Maintenance.StartAndEndWindows)
}

func (s *site) wantUpdates(want ...string) {
	s.T.Helper()
	var got []string
	for _, update := range queued[statuspage.Update](s) {
		got = append(got, update.Event)
	}
	if strings.Join(got, " ") != strings.Join(want, " ") {
		s.T.Fatalf("got updates %v, want %v", got, want)
	}
}

func TestMaintenanceHoldsAnAlertUntilItsEnd(t *testing.T) {
	s := newSite(t)
	hooks, _ := s.Webhook()
	id := s.Monitor("API")
	s.Runs(id, monitor.Good)
	s.page(statuspage.Spec{}, id)
	s.api.Create("/v1/maintenance",
		`{"title": "Upgrade; part 1, %s", "starts_at": "2027-01-15T13:00:00Z", "duration_minutes": 60, "monitors": [%q]}`, strings.Repeat("é", 60), id)
	s.get("/status/acme").is(200, "Upcoming maintenance", "Upgrade")
	s.get("/status/acme/maintenance.ics").is(200, "DTSTART:20270115T130000Z\r\n", `SUMMARY:Upgrade\; part 1\, é`, "é\r\n é")

	s.pass(time.Hour)
	s.Runs(id, monitor.Failed, monitor.Failed, monitor.Failed)
	s.WantState(id, monitor.Maintenance)
	s.WantAlerts(hooks)
	s.Advance(30 * time.Minute)
	s.get("/status/acme").is(200, "Maintenance in progress", "100% uptime")

	s.pass(30 * time.Minute)
	s.WantState(id, monitor.Down)
	s.WantAlerts(hooks, monitor.EventDown)
	s.get("/status/acme/history").is(200, "Upgrade", "Completed")
	s.wantUpdates(statuspage.MaintenanceScheduled, statuspage.MaintenanceStarted, statuspage.MaintenanceCompleted)
}

func TestMaintenanceFollowsTagsAndEdits(t *testing.T) {
	s := newSite(t)
	ctx := t.Context()
	old := s.Monitor("Old")
	w := rig.Must(s.Maintenance.Create(ctx, s.Who, maintenance.Spec{Title: "Nightly", Tags: []string{"DB"}, DurationMinutes: 60, Repeat: "daily"}))
	created := s.Monitor("New", func(m *monitor.Spec) { m.Tags = []string{"db"} })
	s.WantState(created, monitor.Maintenance)
	s.WantState(old, monitor.Unknown)
	s.Check(s.Monitors.Tag(ctx, s.Who, []uuid.UUID{old}, "db", true))
	s.WantState(old, monitor.Maintenance)
	s.Check(s.Monitors.Tag(ctx, s.Who, []uuid.UUID{old}, "db", false))
	s.WantState(old, monitor.Unknown)

	s.Check(s.Monitors.SetPaused(ctx, s.Who, []uuid.UUID{created}, true))
	rig.Must(s.Maintenance.End(ctx, s.Who, w.ID))
	s.Check(s.Monitors.SetPaused(ctx, s.Who, []uuid.UUID{created}, false))
	s.WantState(created, monitor.Unknown)
	s.pass(24 * time.Hour)
	s.WantState(created, monitor.Maintenance)
	s.Check(s.Maintenance.Delete(ctx, s.Who, w.ID))
	s.WantState(created, monitor.Unknown)
}
