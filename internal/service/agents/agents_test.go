package agents_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"stillup/db"
	m "stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/agent"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/service/agents"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(main *testing.M) { testenv.Main(main) }

func admit(r *rig.Rig) (agents.Registration, agents.Agent) {
	admission := rig.Must(r.Agents.Add(r.T.Context(), r.Who, " Office "))
	return admission, rig.Must(r.Agents.Authenticate(r.T.Context(), admission.Token))
}

func atOffice(s *m.Spec) { s.Locations = []string{"office"} }

func accepted(r *rig.Rig) (results []m.Result) {
	rows := rig.Must(r.Store.Pool.Query(r.T.Context(), "SELECT args FROM river_job WHERE kind = 'evaluate'"))
	for _, task := range rig.Must(pgx.CollectRows(rows, pgx.RowTo[evaluator.Task])) {
		results = append(results, task.Results...)
	}
	return results
}

func TestAnAgentGetsItsOwnMonitorsAndRequestedRuns(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	_, office := admit(r)
	id := r.Monitor("intranet", atOffice)
	r.Monitor("elsewhere")
	theirs := rig.Spec("another workspace's")
	atOffice(&theirs)
	rig.Must(r.Monitors.Create(ctx, r.Workspace(false), theirs))

	first := rig.Must(r.Agents.Sync(ctx, office, agent.SyncRequest{Healthy: true}, 0))
	if len(first.Monitors) != 1 || first.Monitors[0].ID != id {
		t.Fatalf("got %+v", first.Monitors)
	}
	r.Advance(time.Second)
	r.Check(r.Scheduler.Schedule(ctx))
	next := rig.Must(r.Agents.Sync(ctx, office, agent.SyncRequest{Healthy: true, Revision: first.Revision}, 0))
	if len(next.Monitors) != 0 || len(next.Runs) != 1 || next.Runs[0].MonitorID != id {
		t.Errorf("got %+v", next)
	}
}

func TestOnlyWhatAnAgentCouldHaveSeenIsAcceptedAndOnlyOnce(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	_, office := admit(r)
	id := r.Monitor("intranet", atOffice)
	theirs := rig.Spec("another workspace's")
	atOffice(&theirs)
	honest := r.Result(id, "local", m.Failed)
	future := r.Result(id, "office", m.Good)
	honest.Error = "\x00" + strings.Repeat("x", 5000)
	future.Run = m.At(r.Now().Add(time.Hour))
	packed := rig.Must(pack.Marshal([]m.Result{
		honest, future, r.Result(r.Monitor("elsewhere"), "office", m.Failed), {MonitorID: uuid.Max},
		r.Result(rig.Must(r.Monitors.Create(ctx, r.Workspace(false), theirs)).ID, "office", m.Failed),
	}))
	r.Check(r.Agents.Accept(ctx, office, packed))
	r.Check(r.Agents.Accept(ctx, office, packed))

	got := accepted(r)
	if len(got) != 1 || got[0].Location != "office" || len(got[0].Error) > 1024 || got[0].Error[0] != 'x' {
		t.Errorf("got %+v", got)
	}
	if err := r.Agents.Accept(ctx, office, []byte("nonsense")); !fault.Is(err, fault.CodeInvalid) {
		t.Errorf("nonsense: %v", err)
	}
}

func TestOnlyItsWorkspaceRevokesAToken(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	old, _ := admit(r)
	stranger := r.Workspace(false)
	_, err := r.Agents.ReplaceToken(ctx, stranger, old.ID)
	if !fault.Is(err, fault.CodeNotFound) || !fault.Is(r.Agents.Remove(ctx, stranger, old.ID), fault.CodeNotFound) {
		t.Fatalf("a stranger: %v", err)
	}
	replaced := rig.Must(r.Agents.ReplaceToken(ctx, r.Who, old.ID))
	rig.Must(r.Agents.Authenticate(ctx, replaced.Token))
	_, afterReplacing := r.Agents.Authenticate(ctx, old.Token)
	r.Check(r.Agents.Remove(ctx, r.Who, old.ID))
	_, afterRemoving := r.Agents.Authenticate(ctx, replaced.Token)
	if !fault.Is(afterReplacing, fault.CodeUnauthorized) || !fault.Is(afterRemoving, fault.CodeUnauthorized) {
		t.Errorf("got %v and %v", afterReplacing, afterRemoving)
	}
}

func TestWhenOurOwnNetworkFailsTheOperatorIsNotifiedOnceAndNoSiteIsBlamed(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	hooks, _ := r.Webhook()
	ids := []uuid.UUID{r.Monitor("shop"), r.Monitor("blog", func(s *m.Spec) { s.Locations = []string{"local"} })}
	for _, id := range ids {
		r.Runs(id, m.Good, m.Abstained, m.Abstained)
	}
	r.Live = nil
	for range 3 {
		r.Pass(5 * time.Minute)
		r.Check(r.Locations.Report(ctx, db.NewID(), "local", false))
		r.RunIfDue(r.DueWork().Locations, r.Agents.WatchLocations)
		r.RunIfDue(r.DueWork().SilentMonitors, r.Evaluator.MarkSilentUnknown)
	}
	r.WantState(ids[0], m.Unknown)
	r.WantAlerts(hooks, m.EventLocationDown)

	r.Live = []string{"local"}
	r.Advance(time.Second)
	r.RunIfDue(r.DueWork().Locations, r.Agents.WatchLocations)
	r.RunIfDue(r.DueWork().Locations, r.Agents.WatchLocations)
	r.WantAlerts(hooks, m.EventLocationDown, m.EventLocationUp)
}
