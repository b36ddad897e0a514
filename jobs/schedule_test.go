package jobs

import (
	"context"
	"path"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/heartbeats"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/site"
)

func awaitState(r *rig.Rig, id uuid.UUID, state monitor.State) {
	r.T.Helper()
	instance.Eventually(r.T, "the state "+string(state), func() bool { return r.Get(id).Status.State == state })
}

// monitorOneOutage monitors a site through one outage, and wants one alert and one recovery.
func monitorOneOutage(t *testing.T, r *rig.Rig) {
	target := site.Start(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop", func(spec *monitor.Spec) {
		spec.Target = target.URL
		spec.IntervalSeconds = 1
	})
	awaitState(r, id, monitor.Up)
	target.Break()
	hooks.Await("monitor.down")
	target.Fix()
	hooks.Await("monitor.down", "monitor.up")
}

func TestRiversPeriodicJobsCarryAnOutageFromCheckToRecovery(t *testing.T) {
	t.Parallel()
	r := newRealTimeRig(t)
	startWorker(r, periodicJobs(r.Services))
	monitorOneOutage(t, r)
	awaitJobs(r, "River to insert scheduling jobs", 2, byLeader(jobsOfKind("schedule_checks")).States(rivertype.JobStateCompleted))
}

func TestWithoutALeaderAWorkerKeepsChecksAndAlertsGoing(t *testing.T) {
	t.Parallel()
	r := newRealTimeRig(t)
	holdLeadership(r)
	startWorker(r, periodicJobs(r.Services))
	monitorOneOutage(t, r)

	// The other frequent jobs go on too: a heartbeat that stops is reported down.
	go r.PingIntake.Run(t.Context())
	spec := heartbeats.Defaults()
	spec.IntervalSeconds = 1
	spec.Heartbeat.GraceSeconds = new(1)
	backup := rig.Must(r.Monitors.Create(t.Context(), r.Who, spec))
	r.Check(r.PingIntake.Report(t.Context()))
	ping(r, backup.PingURL, heartbeat.Success)
	awaitState(r, backup.ID, monitor.Down)

	if periodic := listJobs(r, byLeader(river.NewJobListParams())); len(periodic) > 0 {
		t.Errorf("River inserted %d jobs, so the test had a leader after all", len(periodic))
	}
}

func TestAWorkerStepsInOnlyWhenSchedulingIsOverdue(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		sinceLastJob time.Duration
		wantJobs     int
	}{
		"just scheduled":                 {sinceLastJob: 0},
		"the next job is about to come":  {sinceLastJob: 2 * time.Second},
		"the next job has not come":      {sinceLastJob: 3 * time.Second, wantJobs: 1},
		"the clock was set back an hour": {sinceLastJob: -time.Hour, wantJobs: 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			worker := rig.Must(New(r.Services))
			r.Check(r.Scheduler.Schedule(t.Context()))
			r.Advance(tc.sinceLastJob)
			r.Check(worker.standby.poll(t.Context(), worker.client, 0))
			if got := listJobs(r, jobsOfKind("schedule_checks")); len(got) != tc.wantJobs {
				t.Errorf("the worker inserted %d scheduling jobs, want %d", len(got), tc.wantJobs)
			}
		})
	}
}

func TestRequestedChecksDoNotHideThatThereIsNoLeader(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	worker := rig.Must(New(r.Services))
	r.Check(r.Scheduler.Schedule(t.Context()))
	r.Advance(3 * time.Second)
	r.Monitor("shop") // a new monitor is checked at once

	if got := listJobs(r, jobsOfKind("schedule_checks")); len(got) > 0 {
		t.Fatalf("a requested check enqueued %d jobs that schedule regular checks", len(got))
	}
	awaitJobs(r, "a job for the requested check", 1, jobsOfKind("schedule_requested_checks"))
	r.Check(r.Scheduler.ScheduleRequested(t.Context()))
	awaitJobs(r, "the requested check", 1, jobsOfKind("check"))
	r.Check(worker.standby.poll(t.Context(), worker.client, 0))
	if got := listJobs(r, jobsOfKind("schedule_checks")); len(got) != 1 {
		t.Errorf("the worker inserted %d scheduling jobs, want 1", len(got))
	}
}

func TestWhicheverJobComesFirstAfterAStopNoLocationCountsAsLost(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"watch_locations", "review_states", "schedule_requested_checks"} {
		t.Run(kind, func(t *testing.T) {
			r := rig.New(t)
			hooks, _ := r.Webhook()
			r.Check(r.Locations.Report(t.Context(), uuid.New(), "frankfurt", true))
			r.Check(r.Scheduler.Schedule(t.Context()))
			r.Advance(time.Hour)
			r.Check(r.Locations.Report(t.Context(), uuid.New(), "local", true))

			periodic := periodicJobs(r.Services)
			first := slices.IndexFunc(periodic, func(job periodicJob) bool { return job.args.Kind() == kind })
			r.Check(periodic[first].run(t.Context()))
			if live := rig.Must(r.Locations.Roster(t.Context(), r.Store.Queries)).Shared; !slices.Contains(live, "frankfurt") {
				t.Errorf("only %v count as live", live)
			}
			r.WantAlerts(hooks)
		})
	}
}

func TestAnIdleInstanceInsertsNoFrequentJobButScheduling(t *testing.T) {
	t.Parallel()
	r := newRealTimeRig(t)
	periodic := periodicJobs(r.Services)
	startWorker(r, periodic)
	// Four scheduling jobs span more than the longest interval of a frequent job.
	scheduling := awaitJobs(r, "scheduling jobs", 4, byLeader(jobsOfKind("schedule_checks")))

	for _, job := range periodic {
		if !job.frequent() || job.args == (scheduleChecks{}) {
			continue
		}
		for _, inserted := range listJobs(r, jobsOfKind(job.args.Kind())) {
			// Before a worker's first poll, every job counts as due.
			if inserted.CreatedAt.After(scheduling[1].CreatedAt) {
				t.Errorf("a job of kind %s was inserted with nothing to do", inserted.Kind)
			}
		}
	}
}

func TestEveryRareJobRunsAndSucceedsWhenALeaderStarts(t *testing.T) {
	t.Parallel()
	r := rig.New(t, "STILLUP_HEARTBEAT_URL="+site.Start(t).URL)
	periodic := periodicJobs(r.Services)
	startWorker(r, periodic)
	for _, job := range periodic {
		if !job.frequent() {
			awaitJobs(r, job.args.Kind(), 1, byLeader(jobsOfKind(job.args.Kind())).States(rivertype.JobStateCompleted))
		}
	}
}

func TestDailyWorkSurvivesAChangeOfLeader(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	r.Check(r.Scheduler.Schedule(t.Context()))
	var first, second atomic.Int32
	daily := func(runs *atomic.Int32) []periodicJob {
		return []periodicJob{every[deleteOldAuditEntries](day, func(context.Context) error {
			runs.Add(1)
			return nil
		})}
	}
	leader := startWorker(r, daily(&first))
	instance.Eventually(t, "the first leader's daily job", func() bool { return first.Load() > 0 })
	startWorker(r, daily(&second))
	leader.stop()
	instance.Eventually(t, "the next leader's daily job", func() bool { return second.Load() > 0 })
}

func ping(r *rig.Rig, url string, kind heartbeat.Kind) {
	request := heartbeats.Request{Handle: pings.Handle{Token: path.Base(url)}, Ping: heartbeat.Ping{Kind: kind}}
	rig.Must(r.Heartbeats.Ping(r.T.Context(), request))
}

func TestAPingIsEvaluatedByAJob(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	backup := rig.Must(r.Monitors.Create(t.Context(), r.Who, heartbeats.Defaults()))
	// While the lock is held, nothing can evaluate the ping, so the web process cannot come before the worker unseen.
	r.Check(r.Store.WithLock(t.Context(), db.LockPings, func() error {
		ping(r, backup.PingURL, heartbeat.Fail)
		startWorker(r, periodicJobs(r.Services))
		awaitJobs(r, "a worker to take the job", 1, jobsOfKind("evaluate_pings").States(rivertype.JobStateRunning))
		return nil
	}))
	awaitJobs(r, "the job to complete", 1, jobsOfKind("evaluate_pings").States(rivertype.JobStateCompleted))
	r.WantState(backup.ID, monitor.Down)
}

func TestAWebProcessEvaluatesPingsItselfWhileNoWorkerRuns(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	backup := rig.Must(r.Monitors.Create(t.Context(), r.Who, heartbeats.Defaults()))
	for range 2 {
		ping(r, backup.PingURL, heartbeat.Fail)
		awaitState(r, backup.ID, monitor.Down)
		r.Advance(time.Minute)
		ping(r, backup.PingURL, heartbeat.Success)
		awaitState(r, backup.ID, monitor.Up)
		r.Advance(time.Minute)
	}
	if waiting := listJobs(r, jobsOfKind("evaluate_pings")); len(waiting) != 1 {
		t.Errorf("%d jobs wait for a worker, want only the latest", len(waiting))
	}
}

func TestPingsThatAWebProcessLeftBehindAreEvaluated(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	backup := rig.Must(r.Monitors.Create(t.Context(), r.Who, heartbeats.Defaults()))
	storePing(r, backup.ID, heartbeat.Ping{Kind: heartbeat.Fail, At: monitor.At(r.Now())})
	r.Advance(2 * time.Second)
	startWorker(r, periodicJobs(r.Services))
	awaitState(r, backup.ID, monitor.Down)
}

func TestAProcessThatFreezesWhileEvaluatingPingsSoonLosesItsLock(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		pings       int
		wantTimeout string
	}{
		"a few pings": {pings: 3, wantTimeout: "3s"},
		"a backlog":   {pings: 100, wantTimeout: "30s"},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			backup := rig.Must(r.Monitors.Create(t.Context(), r.Who, heartbeats.Defaults()))
			rig.Must(r.Store.Pool.Exec(t.Context(), `CREATE TABLE seen (timeout text);
				CREATE FUNCTION note_timeout() RETURNS trigger LANGUAGE plpgsql AS
				$$ BEGIN INSERT INTO seen VALUES (current_setting('idle_in_transaction_session_timeout')); RETURN NULL; END $$;
				CREATE TRIGGER note AFTER UPDATE ON monitor_states EXECUTE FUNCTION note_timeout()`))
			for range tc.pings {
				storePing(r, backup.ID, heartbeat.Ping{Kind: heartbeat.Fail, At: monitor.At(r.Now()), Body: make([]byte, 10_000)})
			}
			r.Check(r.Pings.Evaluate(t.Context()))

			var timeout string
			r.Check(r.Store.Pool.QueryRow(t.Context(), "SELECT timeout FROM seen").Scan(&timeout))
			if timeout != tc.wantTimeout {
				t.Errorf("the transaction may idle for %s, want %s", timeout, tc.wantTimeout)
			}
		})
	}
}

// storePing stores a ping as a web process does, and enqueues no job for it.
func storePing(r *rig.Rig, id uuid.UUID, ping heartbeat.Ping) {
	type stored struct {
		MonitorID uuid.UUID      `cbor:"1,keyasint"`
		Ping      heartbeat.Ping `cbor:"2,keyasint"`
	}
	packed := rig.Must(pack.Marshal([]stored{{MonitorID: id, Ping: ping}}))
	r.Check(r.Store.AddPingBatch(r.T.Context(), ping.At.Time(), 1, packed))
}

func TestOnlyOldCheckJobsCountAsAbandoned(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	rig.Must(r.Store.Pool.Exec(t.Context(), `INSERT INTO river_job (kind, queue, state, max_attempts, scheduled_at, args)
		SELECT 'check', 'check-gone', 'available'::river_job_state, 1, now() - interval '11 minutes', '{}'::jsonb FROM generate_series(1, 250)
		UNION ALL SELECT 'check', 'check-gone', 'available', 1, now(), '{}'
		UNION ALL SELECT 'evaluate', 'paused', 'available', 1, now() - interval '11 minutes', '{}'`))
	startWorker(r, periodicJobs(r.Services))
	awaitJobs(r, "the clean-up", 1, jobsOfKind("delete_abandoned_checks").States(rivertype.JobStateCompleted))
	if left := listJobs(r, river.NewJobListParams().Queues("check-gone", "paused")); len(left) != 2 {
		t.Errorf("%d jobs are left, want the recent check and the results", len(left))
	}
}
