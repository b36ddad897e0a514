package service_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"stillup/db"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/domain/report"
	"stillup/internal/domain/statuspage"
	"stillup/internal/formats/importer"
	"stillup/internal/service/imports"
	oncallservice "stillup/internal/service/oncall"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

// These tests corrupt one stored row, and check that background work still serves the others.

func TestMain(m *testing.M) { testenv.Main(m) }

func exec(r *rig.Rig, sql string, args ...any) {
	rig.Must(r.Store.Pool.Exec(r.T.Context(), sql, args...))
}

// corruptSpec makes a row's settings valid JSON of the wrong shape.
func corruptSpec(r *rig.Rig, table string, id uuid.UUID) {
	exec(r, "UPDATE "+table+" SET spec = '[]' WHERE id = $1", id)
}

func queuedJobs[T any](r *rig.Rig, kind string) []T {
	rows := rig.Must(r.Store.Pool.Query(r.T.Context(), "SELECT args FROM river_job WHERE kind = $1 ORDER BY id", kind))
	return rig.Must(pgx.CollectRows(rows, pgx.RowTo[T]))
}

func addPage(r *rig.Rig, slug string, monitorID uuid.UUID) uuid.UUID {
	spec := statuspage.Spec{Title: slug, Slug: slug, Components: []statuspage.Component{{MonitorID: monitorID}}}
	return rig.Must(r.StatusPages.Create(r.T.Context(), r.Who, spec)).ID
}

func addSubscriber(r *rig.Rig, pageID uuid.UUID) (*inbox.Hooks, uuid.UUID) {
	hooks := inbox.StartHooks(r.T)
	return hooks, rig.Must(r.Subscribers.Add(r.T.Context(), r.Who, pageID, subscribers.Spec{WebhookURL: hooks.URL})).ID
}

// notifySubscribers fans out one update about the monitor and delivers its webhooks.
func notifySubscribers(r *rig.Rig, monitorID uuid.UUID) {
	ctx := r.T.Context()
	update := statuspage.Update{
		ID:        db.NewID(),
		Workspace: r.Who.WorkspaceID,
		Event:     statuspage.MaintenanceStarted,
		Monitors:  []uuid.UUID{monitorID},
	}
	r.Check(r.Store.InTx(ctx, func(tx *db.Tx) error { return r.Subscribers.FanOut(ctx, tx, update) }))
	for _, task := range queuedJobs[subscribers.WebhookTask](r, subscribers.WebhookTask{}.Kind()) {
		r.Check(r.Subscribers.Deliver(ctx, task))
	}
}

func TestAnUnreadableRotationDoesNotStopHandOvers(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	hooks, channelID := r.Webhook()
	person := db.NewID()
	rig.Must(r.Store.InsertUser(ctx, db.InsertUserParams{ID: person, Email: "ann@example.test", CreatedAt: r.Now()}))
	r.Check(r.Store.InsertMembership(ctx, db.InsertMembershipParams{WorkspaceID: r.Who.WorkspaceID, UserID: person, Role: "member"}))
	addRotation := func(name string) uuid.UUID {
		spec := oncallservice.RotationSpec{Name: name, Pattern: oncall.Pattern{People: []uuid.UUID{person}}, Channels: []uuid.UUID{channelID}}
		return rig.Must(r.OnCall.CreateRotation(ctx, r.Who, spec)).ID
	}
	corrupt := addRotation("Corrupt")
	addRotation("Working")
	corruptSpec(r, "rotations", corrupt)

	r.Check(r.OnCall.HandOver(ctx))
	r.WantAlerts(hooks, monitor.EventHandover)
	if due := rig.Must(r.Store.RotationsToReview(ctx, r.Now())); len(due) > 0 {
		t.Errorf("these rotations are still due: %v", due)
	}
}

func TestAnUnreadableWindowReleasesItsMonitorsAndDoesNotStopOthers(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	addWindow := func(monitorID uuid.UUID, startsIn time.Duration) uuid.UUID {
		spec := maintenance.Spec{Title: "Patching", StartsAt: r.Now().Add(startsIn), DurationMinutes: 30, Monitors: []uuid.UUID{monitorID}}
		return rig.Must(r.Maintenance.Create(ctx, r.Who, spec)).ID
	}
	released := r.Monitor("released")
	held := r.Monitor("held")
	corrupt := addWindow(released, 0)
	addWindow(held, 30*time.Minute)
	r.WantState(released, monitor.Maintenance)
	corruptSpec(r, "maintenance_windows", corrupt)

	r.Advance(31 * time.Minute)
	r.Check(r.Maintenance.StartAndEndWindows(ctx))
	r.WantState(held, monitor.Maintenance)
	if r.Get(released).Status.State == monitor.Maintenance {
		t.Error("the unreadable window still suppresses its monitor's alerts")
	}
	if due := rig.Must(r.Store.WorkspacesWithDueWindows(ctx, r.Now())); len(due) > 0 {
		t.Error("a window is still due")
	}
}

func TestAnUnreadableReportDoesNotStopOthers(t *testing.T) {
	r := rig.New(t, "SMTP_URL="+inbox.StartEmail(t).URL)
	ctx := t.Context()
	hooks, _ := r.Webhook()
	shop := r.Monitor("shop", func(spec *monitor.Spec) { spec.IntervalSeconds = 86400 })
	page := addPage(r, "corrupt", shop)
	addReport := func(name string, scope report.Scope) uuid.UUID {
		terms := report.Terms{Scope: scope, SLO: 99.9}
		spec := report.Spec{Name: name, Terms: terms, Alert: true, EmailSchedule: "weekly", Recipients: []string{"team@example.test"}}
		return rig.Must(r.Reports.Create(ctx, r.Who, spec)).ID
	}
	corrupt := addReport("Corrupt", report.Scope{})
	addReport("Of a corrupt page", report.Scope{StatusPageID: page})
	addReport("Working", report.Scope{})
	corruptSpec(r, "reports", corrupt)
	corruptSpec(r, "status_pages", page)

	r.Runs(shop, monitor.Failed, monitor.Failed)
	r.Deliver()
	r.Advance(2 * time.Minute)
	r.Check(r.Reports.CheckErrorBudgets(ctx))
	r.WantAlerts(hooks, monitor.EventDown, monitor.EventBudgetBurning)

	r.Advance(4 * 24 * time.Hour)
	r.Check(r.Reports.EmailDue(ctx))
	if emails := queuedJobs[any](r, "mail"); len(emails) != 1 {
		t.Errorf("%d emails are queued, want 1", len(emails))
	}
	if due := rig.Must(r.Store.ReportsToMail(ctx, r.Now())); len(due) > 0 {
		t.Errorf("%d reports are still due", len(due))
	}
}

func TestAnUnreadablePageOrIncidentDoesNotStopOthersFromResolving(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	shop := r.Monitor("shop")
	r.Runs(shop, monitor.Failed, monitor.Failed)
	publish := func(page uuid.UUID) uuid.UUID {
		asDrafted := func(*statuspage.IncidentSpec) {}
		return rig.Must(r.StatusPages.Publish(ctx, r.Who, page, r.Get(shop).IncidentID, statuspages.SkipSubscribers, asDrafted)).ID
	}
	corruptPage := addPage(r, "corrupt", shop)
	page := addPage(r, "working", shop)
	publish(corruptPage)
	corruptSpec(r, "status_pages", corruptPage)
	corruptSpec(r, "page_incidents", publish(page))
	exec(r, "UPDATE page_incidents SET spec = '{}' WHERE id = $1", publish(page))
	working := publish(page)

	r.Runs(shop, monitor.Good)
	r.Check(r.StatusPages.ResolveRecovered(ctx))
	if got := rig.Must(r.StatusPages.Incident(ctx, r.Who, page, working)).Status; got != statuspage.Resolved {
		t.Errorf("the readable incident is %s", got)
	}
	if due := rig.Must(r.Store.RecoveredPageIncidents(ctx)); len(due) > 0 {
		t.Errorf("%d incidents are still due", len(due))
	}
}

func TestAnUnreadablePageDoesNotStopUpdatesForOtherPages(t *testing.T) {
	r := rig.New(t)
	shop := r.Monitor("shop")
	corrupt := addPage(r, "corrupt", shop)
	hooks, _ := addSubscriber(r, addPage(r, "working", shop))
	corruptSpec(r, "status_pages", corrupt)

	notifySubscribers(r, shop)
	if got := hooks.Types(); len(got) != 1 {
		t.Errorf("got %v", got)
	}
}

func TestAnUnreadableSubscriberIsMarkedAndNotRetried(t *testing.T) {
	r := rig.New(t)
	shop := r.Monitor("shop")
	page := addPage(r, "shop", shop)
	_, corrupt := addSubscriber(r, page)
	hooks, _ := addSubscriber(r, page)
	exec(r, "UPDATE subscribers SET webhook = 'garbage' WHERE id = $1", corrupt)

	notifySubscribers(r, shop)
	if got := hooks.Types(); len(got) != 1 {
		t.Errorf("got %v", got)
	}
	listed := rig.Must(r.Subscribers.List(t.Context(), r.Who, page, db.Paging{})).Items
	if !strings.Contains(listed[0].LastError, "cannot be read") {
		t.Errorf("the last error is %q", listed[0].LastError)
	}
}

func TestAnUnreadablePartOfAnUploadIsSkipped(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	var list strings.Builder
	for n := range importer.MaxPartItems + 1 {
		fmt.Fprintf(&list, "http://127.0.0.1:9/%d\n", n)
	}
	id := rig.Must(r.Imports.Preview(ctx, r.Who, "list.txt", strings.NewReader(list.String()), importer.Options{}))
	exec(r, "UPDATE import_parts SET items = 'garbage' WHERE number = 0")
	r.Check(r.Imports.Start(ctx, r.Who, id))
	for range 3 {
		r.Check(r.Imports.Continue(ctx, imports.Task{Upload: id, Who: r.Who}))
	}
	upload := rig.Must(r.Imports.Upload(ctx, r.Who, id))
	if upload.Running() || upload.Count(imports.Added, "") != 1 || upload.Count(imports.Skipped, "") != 1 {
		t.Errorf("got %+v", upload)
	}
}

func TestADatabaseErrorAtOneLocationIsReturnedAndDoesNotStopOthers(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	r.Live = []string{"local", "remote"}
	r.Advance(0)
	r.Live = nil
	r.Pass(10 * time.Minute)
	first := rig.Must(r.Store.LocationHealth(t.Context(), r.Now(), r.Now()))[0]
	exec(r, fmt.Sprintf("ALTER TABLE locations ADD CHECK (id <> '%s') NOT VALID", first.ID))

	err := r.Agents.WatchLocations(t.Context())
	if err == nil || !strings.Contains(err.Error(), first.ID.String()) {
		t.Errorf("got %v, want an error that names the location", err)
	}
	r.WantAlerts(hooks, monitor.EventLocationDown)
}

func TestBackgroundWorkReturnsTheErrorOfAnEndedContext(t *testing.T) {
	r := rig.New(t)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, run := range map[string]func(context.Context) error{
		"Deliver":              func(ctx context.Context) error { return r.Notifier.Deliver(ctx, t.Context(), uuid.Max) },
		"EnqueueDueDeliveries": r.Notifier.EnqueueDueDeliveries,
		"Remind":               r.Notifier.Remind,
		"Escalate":             r.Notifier.Escalate,
		"DeleteOldDeliveries":  r.Notifier.DeleteOldDeliveries,
		"HandOver":             r.OnCall.HandOver,
		"StartAndEndWindows":   r.Maintenance.StartAndEndWindows,
		"WatchLocations":       r.Agents.WatchLocations,
		"ResolveRecovered":     r.StatusPages.ResolveRecovered,
		"CheckErrorBudgets":    r.Reports.CheckErrorBudgets,
		"EmailDue":             r.Reports.EmailDue,
		"DeleteExpired":        r.Accounts.DeleteExpired,
		"DeleteOld":            r.Audit.DeleteOld,
		"DeleteOldUploads":     r.Imports.DeleteOldUploads,
		"Continue":             func(ctx context.Context) error { return r.Imports.Continue(ctx, imports.Task{}) },
		"Subscribers.Deliver":  func(ctx context.Context) error { return r.Subscribers.Deliver(ctx, subscribers.WebhookTask{}) },
	} {
		t.Run(name, func(t *testing.T) {
			if err := run(ended); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		})
	}
}
