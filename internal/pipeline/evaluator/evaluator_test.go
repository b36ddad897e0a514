package evaluator_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	m "stillup/internal/domain/monitor"
	"stillup/internal/service/incidents"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(main *testing.M) { testenv.Main(main) }

func incidentsOf(r *rig.Rig, id uuid.UUID) []incidents.Incident {
	return rig.Must(r.Incidents.List(r.T.Context(), r.Who, incidents.Query{MonitorID: id})).Items
}

func uptime(r *rig.Rig, id uuid.UUID) m.Uptime {
	return rig.Must(r.Monitors.Histories(r.T.Context(), r.Who, []uuid.UUID{id}, rig.Start, r.Now()))[id].Uptime(rig.Start, r.Now())
}

// requested returns the runs that were asked for since the last call.
func requested(r *rig.Rig) map[uuid.UUID]time.Time {
	runs := map[uuid.UUID]time.Time{}
	for _, row := range rig.Must(r.Store.ClaimRequestedRuns(r.T.Context(), r.Now().Add(time.Hour))) {
		runs[row.ID] = row.DueAt
	}
	return runs
}

func yearly(s *m.Spec) { s.IntervalSeconds = m.MaxIntervalSeconds }

func TestIncidentAlertsAndUptimeAgree(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	r.Runs(id, m.Good, m.Failed, m.Failed, m.Failed, m.Good)
	r.WantAlerts(hooks, m.EventDown, m.EventUp)

	incident := incidentsOf(r, id)[0]
	lasted := incident.ResolvedAt.Sub(incident.StartedAt)
	if lasted != 30*time.Second || uptime(r, id).Down != lasted || incident.Evidence != "the database is on fire" {
		t.Errorf("incident %+v lasted %v; uptime says %v", incident, lasted, uptime(r, id).Down)
	}
	if notified := hooks.All()[1].Data; notified.Incident.ID != incident.ID.String() || !notified.Incident.ResolvedAt.Equal(*incident.ResolvedAt) || notified.Monitor.Name != "shop" {
		t.Errorf("the recovery said %+v", notified)
	}
}

func TestAFirstFailureIsRecheckedSoon(t *testing.T) {
	r := rig.New(t)
	id := r.Monitor("shop", yearly)
	if at := requested(r)[id]; !at.Equal(r.Now()) {
		t.Fatalf("a new monitor's first run is at %v", at)
	}
	r.Runs(id, m.Failed)
	if at := requested(r)[id]; !at.Equal(r.Now().Add(5 * time.Second)) {
		t.Errorf("the recheck is at %v", at)
	}
	r.Runs(id, m.Failed)
	if runs := requested(r); len(runs) > 0 {
		t.Errorf("a confirmed failure was rechecked: %v", runs)
	}
}

func TestABacklogWithWholeOutagesKeepsEachOne(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	var backlog []m.Result
	for _, verdict := range []m.Verdict{m.Failed, m.Failed, m.Good, m.Failed, m.Failed} {
		r.Advance(time.Second)
		backlog = append([]m.Result{r.Result(id, "local", verdict)}, backlog...)
	}
	r.Evaluate(backlog...)
	r.WantAlerts(hooks, m.EventDown, m.EventUp, m.EventDown)
	if list := incidentsOf(r, id); len(list) != 2 || list[0].ResolvedAt != nil || list[1].ResolvedAt == nil {
		t.Errorf("got %+v", list)
	}
}

func TestTheSameBatchFromManyWorkersCountsOnce(t *testing.T) {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	hooks, _ := r.Webhook()
	id := r.Monitor("shop", func(s *m.Spec) { s.FailThreshold = 1 })
	failure := r.Result(id, "local", m.Failed)
	var workers sync.WaitGroup
	for range 6 {
		workers.Go(func() {
			if err := r.Store.InTx(t.Context(), func(tx *db.Tx) error { return r.Evaluator.Results(t.Context(), tx, []m.Result{failure}) }); err != nil {
				t.Error(err)
			}
		})
	}
	workers.Wait()
	r.WantAlerts(hooks, m.EventDown)
	r.Check(r.Recorder.Record(t.Context()))
	if stored := rig.Must(r.Monitors.Results(t.Context(), r.Who, id, metrics.ResultsQuery{})).Items; len(stored) != 1 || stored[0].Error != failure.Error {
		t.Errorf("stored %+v", stored)
	}
}

func TestALateResultFillsInHistoryOnly(t *testing.T) {
	r := rig.New(t)
	id := r.Monitor("shop", func(s *m.Spec) { s.FailThreshold = 1 })
	late := r.Result(id, "local", m.Failed)
	r.Runs(id, m.Good)
	r.Evaluate(late)
	r.WantState(id, m.Up)
	if waiting := rig.Must(r.Store.CountUnrecorded(t.Context())); waiting != 2 || !r.Get(id).Status.Last.OK() {
		t.Errorf("%d results kept, the last one %+v", waiting, r.Get(id).Status.Last)
	}
}

func TestResultsOfOldSettingsOrAnotherWorkspaceChangeNothing(t *testing.T) {
	r := rig.New(t)
	id := r.Monitor("shop", func(s *m.Spec) { s.FailThreshold = 1 })
	stale := r.Result(id, "local", m.Failed)
	rig.Must(r.Monitors.Update(t.Context(), r.Who, id, func(s *m.Spec) error {
		s.Target += "/moved"
		return nil
	}))
	foreign := r.Result(id, "local", m.Failed)
	foreign.WorkspaceID = r.Workspace(false).WorkspaceID
	r.Evaluate(stale, foreign)
	r.WantState(id, m.Unknown)
}

func TestPausingClosesTheIncidentWithoutSayingUp(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	r.Runs(id, m.Failed, m.Failed)
	r.Check(r.Monitors.SetPaused(t.Context(), r.Who, []uuid.UUID{id}, true))
	r.Runs(id, m.Good)
	r.WantState(id, m.Paused)
	r.WantAlerts(hooks, m.EventDown)
	if incidentsOf(r, id)[0].ResolvedAt == nil {
		t.Error("the incident is still open")
	}
}

func TestOurOwnAbsenceIsNeitherUpNorDownAndSendsNoAlert(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	r.Runs(id, m.Good)
	r.Advance(2 * time.Hour)
	r.Check(r.Scheduler.Schedule(t.Context()))
	r.RunIfDue(r.DueWork().SilentMonitors, r.Evaluator.MarkSilentUnknown)
	r.Runs(id, m.Good)
	r.WantAlerts(hooks)
	if got := uptime(r, id); got != (m.Uptime{Up: time.Minute}) {
		t.Errorf("want only the one interval that the first result stood for, got %+v", got)
	}
}

func TestAShorterIntervalDoesNotTurnThePastIntoAGap(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop", yearly)
	r.Runs(id, m.Good)
	r.Pass(time.Hour)
	rig.Must(r.Monitors.Update(t.Context(), r.Who, id, func(s *m.Spec) error {
		s.IntervalSeconds = 10
		return nil
	}))
	r.RunIfDue(r.DueWork().SilentMonitors, r.Evaluator.MarkSilentUnknown)
	r.Runs(id, m.Good)
	r.WantAlerts(hooks)
	if got := uptime(r, id).Up; got != time.Hour+10*time.Second {
		t.Errorf("up for %v", got)
	}
}

func TestWhenAllLocationsAreSilentTheOwnerIsNotifiedOnce(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop", func(s *m.Spec) { s.Locations = []string{"local"} })
	r.Runs(id, m.Good)
	r.Live = nil
	for range 3 {
		r.Pass(5 * time.Minute)
		r.RunIfDue(r.DueWork().SilentMonitors, r.Evaluator.MarkSilentUnknown)
	}
	r.WantState(id, m.Unknown)
	r.WantAlerts(hooks, m.EventUnknown)
}

func TestARunThatALocationNeverReportsIsDecidedWithoutIt(t *testing.T) {
	r := rig.New(t)
	r.Live = []string{"local", "paris"}
	r.Advance(time.Second)
	id := r.Monitor("shop", func(s *m.Spec) { s.FailThreshold = 1 })
	r.Evaluate(r.Result(id, "local", m.Failed))
	r.WantState(id, m.Unknown)
	r.Advance(16 * time.Second)
	r.RunIfDue(r.DueWork().Reviews, r.Evaluator.Review)
	r.WantState(id, m.Down)
}

func TestAnIncidentKeepsWhatEachLocationSaw(t *testing.T) {
	r := rig.New(t)
	r.Live = []string{"lima", "local", "paris"}
	r.Advance(time.Second)
	id := r.Monitor("shop", func(s *m.Spec) { s.FailThreshold = 1 })
	r.Evaluate(r.Result(id, "lima", m.Failed), r.Result(id, "paris", m.Failed))
	r.Evaluate(r.Result(id, "local", m.Good))
	var got []string
	for _, seen := range rig.Must(r.Incidents.Get(t.Context(), r.Who, incidentsOf(r, id)[0].ID)).Sightings {
		got = append(got, seen.Location+" "+seen.State)
	}
	if want := "lima down, local up, paris down"; strings.Join(got, ", ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestACertificateWarnsOnceAndRenewalEndsIt(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	for _, days := range []int{20, 20, 110, 110} {
		r.Advance(time.Minute)
		result := r.Result(id, "local", m.Good)
		result.CertExpiresAt = m.At(rig.Start.AddDate(0, 0, days))
		r.Evaluate(result)
	}
	r.WantAlerts(hooks, m.EventCertificate)
}

func family(r *rig.Rig) (parent, child uuid.UUID) {
	parent = r.Monitor("router", yearly)
	child = r.Monitor("shop", yearly, func(s *m.Spec) { s.DependsOn = []uuid.UUID{parent} })
	r.Runs(parent, m.Good)
	r.Runs(child, m.Good)
	requested(r)
	return parent, child
}

func review(r *rig.Rig) {
	r.Advance(5 * time.Second)
	r.RunIfDue(r.DueWork().Reviews, r.Evaluator.Review)
}

func TestAChildIsHeldForItsParentWhicheverFailsFirst(t *testing.T) {
	for _, childFirst := range []bool{true, false} {
		r := rig.New(t)
		hooks, _ := r.Webhook()
		parent, child := family(r)
		if childFirst {
			r.Runs(child, m.Failed, m.Failed)
			if _, asked := requested(r)[parent]; !asked {
				t.Error("the parent was not checked")
			}
		}
		r.Runs(parent, m.Failed, m.Failed)
		r.Runs(child, m.Failed, m.Failed)
		r.WantAlerts(hooks, m.EventDown)
		held := rig.Must(r.Incidents.Get(t.Context(), r.Who, incidentsOf(r, parent)[0].ID)).Held
		if hooks.All()[0].Data.Monitor.Name != "router" || len(held) != 1 || held[0].MonitorID != child {
			t.Errorf("alerted about %s; held %+v", hooks.All()[0].Data.Monitor.Name, held)
		}
	}
}

func TestAfterItsParentRecoversAChildAlertsOnlyIfStillDown(t *testing.T) {
	for verdict, want := range map[m.Verdict][]m.Event{
		m.Good:   {m.EventDown, m.EventUp},
		m.Failed: {m.EventDown, m.EventUp, m.EventDown},
	} {
		t.Run(fmt.Sprint(verdict), func(t *testing.T) {
			r := rig.New(t)
			hooks, _ := r.Webhook()
			parent, child := family(r)
			r.Runs(parent, m.Failed, m.Failed)
			r.Runs(child, m.Failed, m.Failed)
			requested(r)
			r.Runs(parent, m.Good)
			review(r)
			r.WantAlerts(hooks, m.EventDown, m.EventUp)
			if _, asked := requested(r)[child]; !asked {
				t.Error("the child was not checked again")
			}
			r.Runs(child, verdict)
			r.WantAlerts(hooks, want...)
		})
	}
}

func TestAHealthyOrSilentParentHidesNoOutage(t *testing.T) {
	for _, parentAnswers := range []bool{true, false} {
		r := rig.New(t)
		hooks, _ := r.Webhook()
		parent, child := family(r)
		r.Runs(child, m.Failed, m.Failed)
		if parentAnswers {
			r.Runs(parent, m.Good)
		} else {
			r.Advance(2 * time.Minute)
		}
		review(r)
		r.WantAlerts(hooks, m.EventDown)
	}
}
