package monitors_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/netguard"
	"stillup/internal/service/monitors"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/site"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func errorOf[T any](_ T, err error) error { return err }

func TestAnotherWorkspaceAndAViewerAreRefused(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	id := r.Monitor("shop")
	ids := []uuid.UUID{id}
	viewer := r.Who
	viewer.Role = actor.Viewer
	stranger := r.Workspace(false)
	for code, who := range map[fault.Code]actor.Actor{fault.CodeNotFound: stranger, fault.CodeForbidden: viewer} {
		t.Run(fmt.Sprint(code), func(t *testing.T) {
			for name, err := range map[string]error{
				"update": errorOf(r.Monitors.Update(ctx, who, id, func(*monitor.Spec) error { return nil })),
				"clone":  errorOf(r.Monitors.Clone(ctx, who, id, rig.Spec("copy"))),
				"test":   errorOf(r.Monitors.Test(ctx, who, id, rig.Spec("copy"))),
				"pause":  r.Monitors.SetPaused(ctx, who, ids, true),
				"tag":    r.Monitors.Tag(ctx, who, ids, "x", true),
				"check":  r.Monitors.CheckNow(ctx, who, id),
				"delete": r.Monitors.Delete(ctx, who, ids),
			} {
				t.Run(name, func(t *testing.T) {
					if !fault.Is(err, code) {
						t.Errorf("%s as %s: %v", name, who.Role, err)
					}
				})
			}
		})
	}
	if !fault.Is(errorOf(r.Monitors.Results(ctx, stranger, id, metrics.ResultsQuery{})), fault.CodeNotFound) ||
		len(rig.Must(r.Monitors.List(ctx, stranger, monitors.Query{})).Items) > 0 ||
		len(rig.Must(r.Monitors.Histories(ctx, stranger, ids, rig.Start, r.Now().AddDate(0, 0, 1)))) > 0 {
		t.Error("a stranger can read the monitor")
	}
	_, channel := r.Webhook()
	spec := rig.Spec("theirs")
	spec.DependsOn = ids
	spec.Channels = []uuid.UUID{channel}
	if bad := fault.As(errorOf(r.Monitors.Create(ctx, stranger, spec))); bad == nil || len(bad.Fields) != 2 {
		t.Errorf("a stranger can name our monitor or channel: %v", bad)
	}
}

func TestOnlyTheInstanceOwnerChecksEverySecondOrReachesLoopback(t *testing.T) {
	r := rig.New(t)
	target := site.Start(t)
	tenant := r.Workspace(false)
	spec := rig.Spec("shop")
	spec.Target = target.URL
	spec.IntervalSeconds = 1
	if err := errorOf(r.Monitors.Create(t.Context(), tenant, spec)); !fault.Is(err, fault.CodeInvalid) {
		t.Errorf("every second: %v", err)
	}
	if result := rig.Must(r.Monitors.Test(t.Context(), tenant, uuid.Nil, spec)); result.OK() || target.Hits() > 0 {
		t.Errorf("a tenant reached loopback: %+v", result)
	}
	if result := rig.Must(r.Monitors.Test(t.Context(), r.Who, uuid.Nil, spec)); !result.OK() {
		t.Errorf("the owner did not: %+v", result)
	}
	spec.IntervalSeconds = 60
	for who, want := range map[*actor.Actor]netguard.Reach{&tenant: netguard.Public, &r.Who: netguard.Private} {
		id := rig.Must(r.Monitors.Create(t.Context(), *who, spec)).ID
		if got := rig.Must(r.MonitorCache.Read(t.Context(), r.Store.Queries, []uuid.UUID{id}))[0].Reach; got != want {
			t.Errorf("a stored monitor has reach %d, want %d", got, want)
		}
	}
}

func TestSecretsAreSealedAndSurviveEditsAndClones(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	id := r.Monitor("shop", func(s *monitor.Spec) { s.HTTP = &checkspec.HTTP{Username: "me", Password: "hunter2"} })
	r.Check(r.Monitors.Tag(ctx, r.Who, []uuid.UUID{id}, "prod", true))
	spec := r.Get(id).Spec
	spec.Name = "copy"
	clone := rig.Must(r.Monitors.Clone(ctx, r.Who, id, spec))
	for _, entry := range rig.Must(r.MonitorCache.Read(ctx, r.Store.Queries, []uuid.UUID{id, clone.ID})) {
		if entry.Spec.HTTP.Password != "hunter2" {
			t.Errorf("%s has the password %q", entry.Spec.Name, entry.Spec.HTTP.Password)
		}
	}
	if row := rig.Must(r.Store.MonitorSettings(ctx, []uuid.UUID{id}))[0]; bytes.Contains(row.Spec, []byte("hunter2")) || clone.Spec.HTTP.Password == "hunter2" {
		t.Error("the password can be read")
	}
}

func TestAMaskedSecretMustBeTypedAgainForAnotherHost(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	other := site.Start(t)
	id := r.Monitor("shop", func(s *monitor.Spec) { s.HTTP = &checkspec.HTTP{BearerToken: "hunter2"} })
	moved := func() monitor.Spec {
		spec := r.Get(id).Spec
		spec.Target = other.URL
		return spec
	}
	for name, err := range map[string]error{
		"update": errorOf(r.Monitors.Update(ctx, r.Who, id, func(s *monitor.Spec) error {
			s.Target = other.URL
			return nil
		})),
		"clone": errorOf(r.Monitors.Clone(ctx, r.Who, id, moved())),
		"test":  errorOf(r.Monitors.Test(ctx, r.Who, id, moved())),
	} {
		t.Run(name, func(t *testing.T) {
			if bad := fault.As(err); bad == nil || bad.Fields.Cause("http.bearer_token") == "" || other.Hits() > 0 {
				t.Errorf("%s: %v, after %d requests", name, err, other.Hits())
			}
		})
	}
	rig.Must(r.Monitors.Update(ctx, r.Who, id, func(s *monitor.Spec) error {
		s.Target = other.URL
		s.HTTP.BearerToken = "hunter2"
		return nil
	}))
}

func TestACycleOfDependenciesIsRefused(t *testing.T) {
	r := rig.New(t)
	first := r.Monitor("0")
	last := first
	for _, name := range []string{"1", "2"} {
		last = r.Monitor(name, func(s *monitor.Spec) { s.DependsOn = []uuid.UUID{last} })
	}
	_, err := r.Monitors.Update(t.Context(), r.Who, first, func(s *monitor.Spec) error {
		s.DependsOn = []uuid.UUID{last}
		return nil
	})
	if bad := fault.As(err); bad == nil || bad.Fields.Cause("depends_on") == "" {
		t.Errorf("got %v", err)
	}
}

func TestUndoLastsUntilThePurgeAndMakesNoDuplicate(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	old := []uuid.UUID{r.Monitor("shop")}
	child := r.Monitor("child", func(s *monitor.Spec) { s.DependsOn = old })
	r.Check(r.Monitors.Delete(ctx, r.Who, old))
	r.Monitor("shop")
	r.Check(r.Monitors.PurgeDeleted(ctx))
	if err := r.Monitors.Restore(ctx, r.Who, old); !fault.Is(err, fault.CodeConflict) {
		t.Errorf("beside its twin: %v", err)
	}
	r.Advance(monitors.UndoFor + 1e9)
	r.Check(r.Monitors.PurgeDeleted(ctx))
	if err := r.Monitors.Restore(ctx, r.Who, old); !fault.Is(err, fault.CodeNotFound) || len(r.Get(child).Spec.DependsOn) > 0 {
		t.Errorf("after the purge: %v, and the child depends on %v", err, r.Get(child).Spec.DependsOn)
	}
}

func TestTheListPutsFailingMonitorsFirstAndSearchesForText(t *testing.T) {
	r := rig.New(t)
	r.Runs(r.Monitor("Alpha"), monitor.Good)
	r.Runs(r.Monitor("beta 100%"), monitor.Good)
	r.Runs(r.Monitor("Zulu"), monitor.Failed, monitor.Failed)
	for _, tc := range []struct {
		query monitors.Query
		want  []string
	}{
		{monitors.Query{}, []string{"Zulu", "Alpha", "beta 100%"}},
		{monitors.Query{Paging: db.Paging{Limit: 1, Cursor: "1"}}, []string{"Alpha"}},
		{monitors.Query{Search: " ALP"}, []string{"Alpha"}},
		{monitors.Query{Search: "%"}, []string{"beta 100%"}},
		{monitors.Query{State: monitor.Down}, []string{"Zulu"}},
	} {
		t.Run(fmt.Sprintf("%+v", tc.query), func(t *testing.T) {
			tc.query.FailingFirst = true
			var got []string
			for _, m := range rig.Must(r.Monitors.List(t.Context(), r.Who, tc.query)).Items {
				got = append(got, m.Spec.Name)
			}
			if !slices.Equal(got, tc.want) {
				t.Errorf("%+v: got %v, want %v", tc.query, got, tc.want)
			}
		})
	}
}
