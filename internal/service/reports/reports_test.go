package reports_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	m "stillup/internal/domain/monitor"
	"stillup/internal/domain/report"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

func TestMain(main *testing.M) { testenv.Main(main) }

func prod(s *m.Spec) { s.Tags = []string{"prod"} }

func TestAReportAddsUpItsMonitorsOnly(t *testing.T) {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	ctx := t.Context()
	r.Webhook()
	shop := r.Monitor("shop", prod)
	blog := r.Monitor("blog", prod)
	r.Runs(r.Monitor("untagged"), m.Failed, m.Failed)
	r.Runs(shop, m.Good, m.Failed, m.Failed)
	r.Check(r.OnCall.Acknowledge(ctx, r.Who, r.Get(shop).IncidentID))
	r.Runs(shop, m.Failed, m.Good)
	r.Runs(blog, m.Good)
	r.Deliver()
	r.Advance(time.Minute)
	r.Check(r.Recorder.Record(ctx))

	got := rig.Must(r.Reports.Measure(ctx, r.Who, report.Terms{Scope: report.Scope{Tag: " PROD"}, SLO: 50}, rig.Start, time.Time{}))
	// shop was observed for 110 s and down for 30 of them; blog was up for 60 s.
	total := got.Total
	if total.Uptime() != "82.352%" || total.Incidents != 1 || *total.MeanSecondsToRecover != 30 ||
		*total.MeanSecondsToAcknowledge != 10 || total.Budget.RemainingSeconds != 55 {
		t.Errorf("got %s and %+v", total.Uptime(), total)
	}
	if len(got.Monitors) != 2 || got.Monitors[0].Name != "shop" || got.Partial || *total.P50MS < 19 || *total.P50MS > 21 ||
		len(got.Channels) != 1 || got.Channels[0].Delivered < 3 {
		t.Errorf("got %+v", got)
	}

	stranger := r.Workspace(false)
	ours := report.Terms{Scope: report.Scope{MonitorID: shop}}
	_, measured := r.Reports.Measure(ctx, stranger, ours, time.Time{}, time.Time{})
	_, saved := r.Reports.Create(ctx, stranger, report.Spec{Name: "theirs", Terms: ours})
	if !fault.Is(measured, fault.CodeNotFound) || !fault.Is(saved, fault.CodeInvalid) {
		t.Errorf("a stranger: %v, %v", measured, saved)
	}
}

func TestManyMonitorsFitInOneQuery(t *testing.T) {
	ids := make([]uuid.UUID, 10_000)
	for i := range ids {
		ids[i] = uuid.New()
	}
	if _, err := testenv.Metrics(t).SummaryByMonitor(t.Context(), uuid.Max, ids, rig.Start.AddDate(0, -1, 0), rig.Start); err != nil {
		t.Error(err)
	}
}

func TestABurningBudgetAlertsOnceAndOnceWhenItStops(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	hooks, _ := r.Webhook()
	id := r.Monitor("shop", func(s *m.Spec) { s.IntervalSeconds = 86400 })
	rig.Must(r.Reports.Create(ctx, r.Who, report.Spec{Name: "Production", Alert: true, Terms: report.Terms{SLO: 99.9}}))
	watchAfter := func(d time.Duration) {
		r.Advance(d)
		r.Check(r.Reports.CheckErrorBudgets(ctx))
		r.Deliver()
	}
	r.Runs(id, m.Failed, m.Failed)
	watchAfter(0)
	r.WantAlerts(hooks, m.EventDown)
	watchAfter(time.Minute)
	watchAfter(time.Minute)
	r.Runs(id, m.Good)
	watchAfter(time.Minute)
	watchAfter(time.Hour)
	watchAfter(time.Minute)
	r.WantAlerts(hooks, m.EventDown, m.EventBudgetBurning, m.EventUp, m.EventBudgetRecovered)
}

func TestAWeeklyReportIsEmailedOnceForThePastWeek(t *testing.T) {
	r := rig.New(t, "SMTP_URL="+inbox.StartEmail(t).URL)
	ctx := t.Context()
	r.Runs(r.Monitor("shop"), m.Good)
	rig.Must(r.Reports.Create(ctx, r.Who, report.Spec{Name: "Production", EmailSchedule: "weekly", Recipients: []string{"Team@example.test "}}))
	for range 4 {
		r.Advance(24 * time.Hour)
		r.Check(r.Reports.EmailDue(ctx))
	}
	rows := rig.Must(r.Store.Pool.Query(ctx, "SELECT args FROM river_job WHERE kind = 'mail'"))
	tasks := rig.Must(pgx.CollectRows(rows, pgx.RowTo[email.Task]))
	if len(tasks) != 1 {
		t.Fatalf("%d emails", len(tasks))
	}
	message := rig.Must(r.Email.Open(tasks[0]))
	if message.To != "team@example.test" || !strings.HasSuffix(message.Subject, "100% uptime, 11 January to 17 January 2027") {
		t.Errorf("got %+v", message)
	}
}
