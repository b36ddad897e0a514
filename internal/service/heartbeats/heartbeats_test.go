package heartbeats_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/heartbeats"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// job is an hourly heartbeat with ten minutes of grace.
type job struct {
	*rig.Rig
	id    uuid.UUID
	token string
}

func newJob(r *rig.Rig, name string, edits ...func(*monitor.Heartbeat)) job {
	spec := heartbeats.Defaults()
	spec.Name = name
	spec.IntervalSeconds = 3600
	spec.Heartbeat = &monitor.Heartbeat{GraceSeconds: new(600)}
	for _, edit := range edits {
		edit(spec.Heartbeat)
	}
	m := rig.Must(r.Monitors.Create(r.T.Context(), r.Who, spec))
	r.Check(r.PingIntake.Report(r.T.Context()))
	return job{r, m.ID, path.Base(m.PingURL)}
}

func (j job) try(kind heartbeat.Kind) error {
	_, err := j.Heartbeats.Ping(j.T.Context(), heartbeats.Request{Handle: pings.Handle{Token: j.token}, Ping: heartbeat.Ping{Kind: kind}})
	return err
}

func (j job) ping(kind heartbeat.Kind) {
	j.T.Helper()
	j.Check(j.try(kind))
	j.Check(j.Pings.Evaluate(j.T.Context()))
}

// pass lets time go by while pings are taken, and checks deadlines.
func (j job) pass(d time.Duration) {
	j.T.Helper()
	j.Advance(d)
	j.Check(j.PingIntake.Report(j.T.Context()))
	j.RunIfDue(j.DueWork().Heartbeats, j.Pings.CheckDeadlines)
}

func (j job) want(state monitor.State) {
	j.T.Helper()
	j.WantState(j.id, state)
}

func TestFromUnknownThroughLateToDownAndUp(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	hooks, _ := j.Webhook()
	j.pass(48 * time.Hour)
	j.want(monitor.Unknown)
	j.ping(heartbeat.Success)
	j.pass(time.Hour - time.Second)
	j.want(monitor.Up)
	j.pass(time.Second)
	j.want(monitor.Late)
	j.WantAlerts(hooks)
	j.pass(10 * time.Minute)
	j.want(monitor.Down)
	j.pass(time.Hour)
	j.ping(heartbeat.Success)
	j.WantAlerts(hooks, monitor.EventDown, monitor.EventUp)
}

func TestEachKindOfTroubleIsADifferentAlert(t *testing.T) {
	for title, provoke := range map[string]func(job){
		"did not run":    func(j job) { j.pass(2 * time.Hour) },
		"ran and failed": func(j job) { j.ping(heartbeat.Fail) },
		"started and hung": func(j job) {
			j.ping(heartbeat.Start)
			j.pass(11 * time.Minute)
		},
		"took longer than its limit": func(j job) {
			j.ping(heartbeat.Start)
			j.pass(61 * time.Second)
			j.ping(heartbeat.Success)
		},
	} {
		t.Run(title, func(t *testing.T) {
			j := newJob(rig.New(t), "backup", func(h *monitor.Heartbeat) { h.MaxDurationSeconds = 60 })
			hooks, _ := j.Webhook()
			j.ping(heartbeat.Success)
			provoke(j)
			j.WantAlerts(hooks, monitor.EventDown)
			if alert := hooks.All()[0].Data; alert.Title != "backup is down: it "+title || monitor.ReasonText(alert.Reason) != title {
				t.Errorf("want %q, got %+v", title, alert)
			}
		})
	}
}

func TestAFailureThenSilenceStaysDownUntilASuccess(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	hooks, _ := j.Webhook()
	j.ping(heartbeat.Fail)
	for _, kind := range []heartbeat.Kind{heartbeat.Log, heartbeat.Start, heartbeat.Fail} {
		j.pass(65 * time.Minute)
		j.ping(kind)
		j.want(monitor.Down)
	}
	j.ping(heartbeat.Success)
	j.WantAlerts(hooks, monitor.EventDown, monitor.EventUp)
	if results := rig.Must(j.Monitors.Results(t.Context(), j.Who, j.id, metrics.ResultsQuery{})).Items; len(results) != 3 || !results[0].OK() || results[1].OK() {
		t.Errorf("the results are %+v", results)
	}
}

// restart lets time go by with no web process, and returns the job as a new one sees it.
func (j job) restart(after time.Duration) job {
	j.Advance(after)
	j.RunIfDue(j.DueWork().Heartbeats, j.Pings.CheckDeadlines)
	j.PingIntake = pings.NewIntake(j.Store, j.Pings)
	j.Heartbeats = heartbeats.New(j.Store, j.Box, j.Monitors, j.PingTokens, j.PingIntake)
	j.pass(0)
	return j
}

func TestARestartInThePeriodKeepsTheDeadline(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	j.ping(heartbeat.Success)
	j.pass(20 * time.Minute)
	j.restart(time.Minute).pass(49*time.Minute - time.Second)
	j.want(monitor.Late)
	j.pass(time.Second)
	j.want(monitor.Down)
}

func TestAfterOurOwnOutageOnlyASilentJobAlerts(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	healthy := newJob(r, "healthy")
	silent := newJob(r, "silent")
	healthy.ping(heartbeat.Success)
	silent.ping(heartbeat.Success)
	silent.restart(3 * time.Hour).pass(50 * time.Minute)
	r.WantAlerts(hooks)
	if timing := rig.Must(heartbeats.TimingOf(new(r.Get(silent.id)))); timing.SkippedGap.To.Sub(timing.SkippedGap.From) != 3*time.Hour {
		t.Errorf("the gap is remembered as %+v", timing.SkippedGap)
	}
	healthy.ping(heartbeat.Success)
	silent.pass(20 * time.Minute)
	healthy.want(monitor.Up)
	silent.want(monitor.Down)
	r.WantAlerts(hooks, monitor.EventDown)
}

func (j job) exec(sql string) { rig.Must(j.Store.Pool.Exec(j.T.Context(), sql)) }

func TestAPingThatPostgreSQLRefusedIsNotHeldAgainstTheJob(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	j.ping(heartbeat.Success)
	j.pass(time.Hour)
	j.exec("ALTER TABLE ping_batches RENAME TO unavailable")
	if j.try(heartbeat.Success) == nil {
		t.Fatal("a ping that was not stored was acknowledged")
	}
	j.exec("ALTER TABLE unavailable RENAME TO ping_batches")
	j.pass(time.Second)
	j.pass(30 * time.Minute)
	j.want(monitor.Late)
	j.pass(time.Hour)
	j.want(monitor.Down)
}

func TestADeadlineWaitsForAPingThatIsCommittedButNotYetEvaluated(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	hooks, _ := j.Webhook()
	j.ping(heartbeat.Success)
	j.pass(30 * time.Minute)
	j.Check(j.Store.WithLock(t.Context(), db.LockPings, func() error {
		j.Check(j.try(heartbeat.Success))
		j.pass(45 * time.Minute)
		return nil
	}))
	j.Check(j.Pings.Evaluate(t.Context()))
	j.pass(0)
	j.want(monitor.Up)
	j.WantAlerts(hooks)
}

func TestEditsPausesAndDeletionsMoveTheDeadline(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	ctx := t.Context()
	ids := []uuid.UUID{j.id}
	j.ping(heartbeat.Success)
	j.pass(30 * time.Minute)
	rig.Must(j.Monitors.Update(ctx, j.Who, j.id, func(s *monitor.Spec) error {
		s.IntervalSeconds = 60
		return nil
	}))
	j.pass(59 * time.Second)
	j.want(monitor.Up)
	j.pass(time.Second)
	j.want(monitor.Late)

	j.Check(j.Monitors.SetPaused(ctx, j.Who, ids, true))
	j.ping(heartbeat.Fail)
	j.pass(time.Hour)
	j.Check(j.Monitors.Delete(ctx, j.Who, ids))
	if err := j.try(heartbeat.Success); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("a ping after the deletion got %v", err)
	}
	j.Check(j.Monitors.Restore(ctx, j.Who, ids))
	j.Check(j.Monitors.SetPaused(ctx, j.Who, ids, false))
	j.pass(59 * time.Second)
	j.want(monitor.Unknown)
	j.pass(11 * time.Minute)
	j.want(monitor.Down)
	j.ping(heartbeat.Success)
	j.want(monitor.Up)
}

func TestTheLogIsBoundedAndGoesWithItsHeartbeat(t *testing.T) {
	j := newJob(rig.New(t), "backup")
	for range 130 {
		j.Check(j.try(heartbeat.Log))
	}
	j.ping(heartbeat.Log)
	stored := func() (n int) {
		j.Check(j.Store.Pool.QueryRow(t.Context(), "SELECT count(*) FROM pings").Scan(&n))
		return n
	}
	if log := rig.Must(j.Heartbeats.Log(t.Context(), j.Who, j.id)); len(log) != pings.LogLength || log[0].Number != 131 || stored() != 106 {
		t.Errorf("%d pings are shown and %d stored", len(log), stored())
	}
	j.Check(j.Monitors.Delete(t.Context(), j.Who, []uuid.UUID{j.id}))
	j.Advance(8 * 24 * time.Hour)
	j.Check(j.Monitors.PurgeDeleted(t.Context()))
	if stored() != 0 {
		t.Errorf("%d pings are left", stored())
	}
}

func TestTokensAreSealedScopedAndUnique(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	j := newJob(r, "backup")
	other := newJob(r, "other")
	const imported = "Ab3dEf6hIj"
	r.Check(r.Heartbeats.SetToken(ctx, r.Who, j.id, imported))
	if err := j.try(heartbeat.Success); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("the old token got %v", err)
	}
	j.token = imported
	j.ping(heartbeat.Success)
	j.want(monitor.Up)

	stranger := r.Workspace(false)
	viewer := actor.Actor{WorkspaceID: r.Who.WorkspaceID, Role: actor.Viewer}
	for code, err := range map[fault.Code]error{
		fault.CodeConflict:  r.Heartbeats.SetToken(ctx, r.Who, other.id, imported),
		fault.CodeInvalid:   r.Heartbeats.SetToken(ctx, r.Who, other.id, "a/b c d e f"),
		fault.CodeNotFound:  r.Heartbeats.SetToken(ctx, stranger, j.id, ""),
		fault.CodeForbidden: r.Heartbeats.SetToken(ctx, viewer, j.id, ""),
	} {
		t.Run(fmt.Sprint(code), func(t *testing.T) {
			if !fault.Is(err, code) {
				t.Errorf("got %v, want status %d", err, code.Status())
			}
		})
	}
	var plain bool
	r.Check(r.Store.Pool.QueryRow(ctx, "SELECT EXISTS (SELECT FROM heartbeats WHERE position($1 IN token || token_hash) > 0)", []byte(imported)).Scan(&plain))
	if plain || rig.Must(r.Monitors.Get(ctx, viewer, j.id)).PingURL != "" || len(rig.Must(r.Heartbeats.Log(ctx, stranger, j.id))) > 0 {
		t.Error("the token or the log can be read by those who should not")
	}
}

func TestAFloodIsRefusedOutsideTheOwnersWorkspace(t *testing.T) {
	r := rig.New(t)
	r.Who = r.Workspace(false)
	j := newJob(r, "backup")
	// The turn of a minute may come in between.
	for range 2*pings.MaxPerMinute + 1 {
		if fault.Is(j.try(heartbeat.Log), fault.CodeTooMany) {
			return
		}
	}
	t.Error("every ping was taken")
}

// pulling returns a job that reads a file, and a way to write that.
func pulling(t *testing.T, mode string) (job, func(outcome string)) {
	r := rig.New(t)
	var content atomic.Value
	write := func(outcome string) { content.Store(fmt.Sprint(outcome, ":", r.Now().Unix())) }
	write("success")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, content.Load()) }))
	t.Cleanup(server.Close)
	return newJob(r, "backup", func(h *monitor.Heartbeat) {
		h.Mode = mode
		h.Pull = &monitor.Pull{URL: server.URL}
	}), write
}

// passPulling also does the reads that CheckDeadlines asks for, and counts them.
func (j job) passPulling(d time.Duration) int64 {
	j.pass(d)
	asked := rig.Must(j.Store.Pool.Exec(j.T.Context(), "DELETE FROM river_job WHERE kind = 'pull'")).RowsAffected()
	if asked > 0 {
		j.Check(j.Pings.Pull(j.T.Context(), pings.PullTask{MonitorID: j.id, Version: 1}))
		j.pass(0)
	}
	return asked
}

func TestAPulledOutcomeIsJudgedByTheSchedule(t *testing.T) {
	j, write := pulling(t, monitor.ModePull)
	hooks, _ := j.Webhook()
	j.passPulling(0)
	j.want(monitor.Up)
	j.passPulling(time.Hour)
	j.want(monitor.Late)
	write("failure")
	j.passPulling(5 * time.Minute)
	if cause := j.Get(j.id).Status.Observed.Cause; !strings.Contains(cause, "says “failure”") {
		t.Errorf("the cause is %q", cause)
	}
	write("success")
	j.passPulling(5 * time.Minute)
	j.want(monitor.Up)
	j.passPulling(65 * time.Minute)
	j.WantAlerts(hooks, monitor.EventDown, monitor.EventUp, monitor.EventDown)
}

func TestAHybridPullsOnlyBeforeItWouldAlert(t *testing.T) {
	j, write := pulling(t, monitor.ModeHybrid)
	hooks, _ := j.Webhook()
	j.ping(heartbeat.Success)
	if j.passPulling(time.Hour) != 0 {
		t.Error("it pulled before its deadline")
	}
	write("success")
	j.passPulling(10 * time.Minute)
	j.want(monitor.Up)
	j.WantAlerts(hooks)
	j.passPulling(time.Hour)
	j.want(monitor.Down)
	write("success")
	j.passPulling(5 * time.Minute)
	j.WantAlerts(hooks, monitor.EventDown, monitor.EventUp)
}
