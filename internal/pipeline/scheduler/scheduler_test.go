package scheduler_test

import (
	"encoding/json"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/service/health"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

type queuedCheck struct {
	monitor.ScheduledCheck
	location string
}

// takeChecks empties the check queues.
func takeChecks(r *rig.Rig) (checks []queuedCheck) {
	rows := rig.Must(r.Store.Pool.Query(r.T.Context(), "DELETE FROM river_job WHERE kind = 'check' RETURNING args"))
	for _, args := range rig.Must(pgx.CollectRows(rows, pgx.RowTo[[]byte])) {
		var task scheduler.CheckTask
		r.Check(json.Unmarshal(args, &task))
		for _, o := range task.Checks {
			checks = append(checks, queuedCheck{o, task.Location})
		}
	}
	return checks
}

func every(seconds int) func(*monitor.Spec) {
	return func(s *monitor.Spec) { s.IntervalSeconds = seconds }
}

func scheduleFor(r *rig.Rig, seconds int) []queuedCheck {
	for range seconds {
		r.Advance(time.Second)
		r.Check(r.Scheduler.Schedule(r.T.Context()))
	}
	return takeChecks(r)
}

func TestWorkersThatScheduleTogetherQueueEachRunOnce(t *testing.T) {
	r := rig.New(t)
	intervals := map[uuid.UUID]int{}
	for n := range 12 {
		interval := []int{1, 2, 5, 10}[n%4]
		intervals[r.Monitor(fmt.Sprint(n), every(interval))] = interval
	}
	scheduleFor(r, 40)
	for range 20 {
		r.Advance(time.Second)
		var workers sync.WaitGroup
		for range 4 {
			workers.Go(func() {
				if err := r.Scheduler.Schedule(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
		workers.Wait()
	}
	counts := map[uuid.UUID]int{}
	seen := map[queuedCheck]bool{}
	for _, o := range takeChecks(r) {
		if seen[o] || monitor.NextRun(o.MonitorID, intervals[o.MonitorID], o.Run-1) != o.Run {
			t.Errorf("%+v is a repeat or out of phase", o)
		}
		seen[o] = true
		counts[o.MonitorID]++
	}
	for id, interval := range intervals {
		if counts[id] != 20/interval {
			t.Errorf("every %d s: %d runs in 20 s", interval, counts[id])
		}
	}
}

func TestRunsMissedInAStopAreSkippedButARareOneIsMadeUp(t *testing.T) {
	r := rig.New(t)
	frequent := r.Monitor("frequent", every(1))
	daily := r.Monitor("daily", every(86400))
	scheduleFor(r, 40)
	r.Advance(monitor.NextRun(daily, 86400, monitor.At(r.Now().Add(time.Minute))).Time().Add(time.Hour).Sub(r.Now()))
	resumed := monitor.At(r.Now())
	counts := map[uuid.UUID]int{}
	for _, o := range scheduleFor(r, 40) {
		counts[o.MonitorID]++
		if o.Run < resumed {
			t.Errorf("a run from the stop was replayed: %+v", o)
		}
	}
	if counts[frequent] != 41 || counts[daily] != 1 {
		t.Errorf("%d frequent and %d daily runs", counts[frequent], counts[daily])
	}
}

func TestChecksGoToThePickedLocationsThatAreLive(t *testing.T) {
	r := rig.New(t)
	r.Live = []string{"lima", "local", "paris"}
	everywhere := r.Monitor("everywhere", every(1))
	picked := r.Monitor("picked", every(1), func(s *monitor.Spec) { s.Locations = []string{"Paris", "lima"} })
	paused := r.Monitor("paused", every(1), func(s *monitor.Spec) { s.Paused = true })
	scheduleFor(r, 1)
	r.Live = r.Live[1:]
	scheduleFor(r, 35)
	places := map[uuid.UUID]int{}
	for _, o := range scheduleFor(r, 1) {
		places[o.MonitorID]++
		if o.location == "lima" || o.MonitorID == picked && o.location != "paris" {
			t.Errorf("%+v should not have been queued", o)
		}
	}
	if places[everywhere] != 2 || places[picked] != 1 || places[paused] != 0 {
		t.Errorf("got %v", places)
	}
}

func TestChecksGoOnWhenTheClockIsSetBack(t *testing.T) {
	r := rig.New(t)
	r.Monitor("shop", every(1))
	scheduleFor(r, 3)
	r.Advance(-time.Hour)
	if checks := scheduleFor(r, 3); len(checks) != 3 {
		t.Errorf("%d runs in 3 s", len(checks))
	}
}

func TestSchedulingHoldsBackWhileResultsPileUpAndSaysSo(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	hooks, _ := r.Webhook()
	id := r.Monitor("shop", every(1))
	r.Runs(id, monitor.Good)
	scheduleFor(r, 3)
	rig.Must(r.Store.Pool.Exec(ctx, `INSERT INTO river_job (kind, queue, state, max_attempts, scheduled_at, args)
		VALUES ('evaluate', 'evaluate', 'available', 1, now() - interval '1 minute', '{}')`))
	r.Advance(time.Hour)
	if checks := scheduleFor(r, 2); len(checks) > 0 || r.Health.Report(ctx).Parts.Scheduler != "overloaded" {
		t.Errorf("%d checks, and health says %+v", len(checks), r.Health.Report(ctx))
	}
	r.RunIfDue(r.DueWork().SilentMonitors, r.Evaluator.MarkSilentUnknown)
	r.WantAlerts(hooks)

	rig.Must(r.Store.Pool.Exec(ctx, "DELETE FROM river_job"))
	if checks := scheduleFor(r, 1); len(checks) == 0 || r.Health.Report(ctx).Parts.Scheduler != "ok" {
		t.Errorf("%d checks, and health says %+v", len(checks), r.Health.Report(ctx))
	}
}

func TestSchedulingOnlyWhenDueQueuesEveryRunBeforeItIsDue(t *testing.T) {
	r := rig.New(t)
	id := r.Monitor("shop", every(1))
	scheduleFor(r, 40)
	r.Advance(r.Now().Truncate(time.Second).Add(time.Second).Sub(r.Now()))
	var runs []monitor.Instant
	claims := 0
	for range 20 {
		if scheduler.Overdue(r.DueWork(), r.Now()) {
			t.Errorf("scheduling counts as overdue at %v", r.Now())
		}
		r.RunIfDue(scheduler.Due(r.DueWork(), r.Now()), r.Scheduler.Schedule)
		checks := takeChecks(r)
		for _, o := range checks {
			runs = append(runs, o.Run)
			if o.Run.Time().Sub(r.Now()) < scheduler.Lead/2 {
				t.Errorf("the run at %v was queued only at %v", o.Run.Time(), r.Now())
			}
		}
		claims += min(len(checks), 1)
		r.Advance(time.Second)
	}
	for i := 1; i < len(runs); i++ {
		if want := monitor.NextRun(id, 1, runs[i-1]); runs[i] != want {
			t.Fatalf("run %d is at %v, want %v", i, runs[i].Time(), want.Time())
		}
	}
	if len(runs) != 20 || claims != 10 {
		t.Errorf("%d runs in %d claims, want 20 in 10", len(runs), claims)
	}
}

func TestAWorkerThatCannotKeepUpShowsInHealth(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	worker := uuid.New()
	scheduleFor(r, 1)
	r.Check(r.Locations.Report(ctx, worker, "local", true))
	for _, want := range []string{health.Overloaded, health.OK} {
		r.Check(r.Store.SetWorkerFigures(ctx, worker, rig.Must(json.Marshal(checker.Stats{Overloaded: want == health.Overloaded}))))
		scheduleFor(r, 1)
		if r.Health.Report(ctx).Parts.Scheduler != want {
			t.Errorf("health says %+v, want %s", r.Health.Report(ctx), want)
		}
	}
}
