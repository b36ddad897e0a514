package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertest"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/testenv/rig"
)

func TestAPeriodicJobThatFailsSaysSoToRiverAndTheLog(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		run                func(context.Context) error
		wantError, wantLog string
	}{
		"an error": {
			run:       func(context.Context) error { return errors.New("the disk is full") },
			wantError: "the disk is full",
			wantLog:   `msg="job failed" kind=trim_unrecorded job_id=%d attempt=1 will_retry=false error="the disk is full"`,
		},
		"a timeout that the work does not report": {
			run: func(ctx context.Context) error {
				<-ctx.Done()
				return nil
			},
			wantError: "deadline exceeded",
			wantLog:   `msg="job timed out" kind=trim_unrecorded job_id=%d`,
		},
		"a panic": {
			run:       func(context.Context) error { panic("a bug") },
			wantError: "a bug",
			wantLog:   `msg="job panicked" kind=trim_unrecorded job_id=%d panic="a bug"`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rig.New(t)
			r.Check(r.Scheduler.Schedule(t.Context()))
			worker := startWorker(r, []periodicJob{every[trimUnrecorded](10*time.Minute, tc.run).withTimeout(50 * time.Millisecond)})
			job := awaitJobs(r, "the job to fail", 1, jobsOfKind("trim_unrecorded").States(rivertype.JobStateDiscarded))[0]
			if !strings.Contains(job.Errors[0].Error, tc.wantError) {
				t.Errorf("River has the error %q, want %q", job.Errors[0].Error, tc.wantError)
			}
			if want := fmt.Sprintf(tc.wantLog, job.ID); !strings.Contains(worker.log.String(), want) {
				t.Errorf("the log lacks %s", want)
			}
		})
	}
}

func TestANotifyJobThatFailsNamesItsChannelAndTheAlertArrivesLater(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	ctx := t.Context()
	hooks, channelID := r.Webhook()
	r.Runs(r.Monitor("shop"), monitor.Failed, monitor.Failed)
	rig.Must(r.Store.Pool.Exec(ctx, `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''refused''; END';
		CREATE TRIGGER refuse BEFORE UPDATE ON channels EXECUTE FUNCTION refuse()`))
	worker := startWorker(r, periodicJobs(r.Services))

	awaitJobs(r, "the job to fail", 1, jobsOfKind(notifier.DeliverTask{}.Kind()).States(rivertype.JobStateDiscarded))
	if log := worker.log.String(); !strings.Contains(log, "kind=notify") || !strings.Contains(log, channelID.String()) {
		t.Error("the log does not name the job's kind and its channel")
	}
	rig.Must(r.Store.Pool.Exec(ctx, "DROP TRIGGER refuse ON channels"))
	hooks.Await("monitor.down")
}

func TestTheSameFailureIsLoggedTwiceAMinuteAndAShutdownNotAtAll(t *testing.T) {
	var out logBuffer
	now := rig.Start
	log := newThrottledLog(slog.New(slog.NewTextHandler(&out, nil)))
	log.now = func() time.Time { return now }
	fail := func(ctx context.Context, failure error) {
		err := log.logFailures(ctx, &rivertype.JobRow{Kind: "record"}, func(context.Context) error { return failure })
		if !errors.Is(err, failure) {
			t.Errorf("River was given %v, want %v", err, failure)
		}
	}
	for range 60 {
		fail(t.Context(), errors.New("connection refused"))
		now = now.Add(time.Second)
	}
	fail(t.Context(), errors.New("out of memory"))
	stopped, stop := context.WithCancel(t.Context())
	stop()
	fail(stopped, stopped.Err())

	for text, want := range map[string]int{"connection refused": 2, "out of memory": 1, "canceled": 0} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q was logged %d times, want %d", text, got, want)
		}
	}
}

func TestAWorkerThatWakesUpWithARescuedJobChangesNothing(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		meanwhile   string
		wantErr     error
		wantResults int64
	}{
		"still its own":       {meanwhile: "SELECT", wantResults: 1},
		"rescued":             {meanwhile: "UPDATE river_job SET state = 'retryable'", wantErr: errTakenOver},
		"running elsewhere":   {meanwhile: "UPDATE river_job SET attempt = 2", wantErr: errTakenOver},
		"completed elsewhere": {meanwhile: "UPDATE river_job SET attempt = 2, state = 'completed', finalized_at = now()", wantErr: errTakenOver},
		"completed and gone":  {meanwhile: "DELETE FROM river_job", wantErr: errTakenOver},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			ctx := t.Context()
			task := evaluator.Task{Results: []monitor.Result{r.Result(r.Monitor("shop"), "local", monitor.Good)}}
			rig.Must(r.Store.Enqueue(ctx, task))
			rig.Must(r.Store.Pool.Exec(ctx, "UPDATE river_job SET state = 'running', attempt = 1"))
			held := &river.Job[evaluator.Task]{JobRow: listJobs(r, river.NewJobListParams().Queues(db.QueueEvaluate))[0], Args: task}
			rig.Must(r.Store.Pool.Exec(ctx, tc.meanwhile))

			worker := &evaluateWorker{store: r.Store, evaluator: r.Evaluator}
			err := worker.Work(rivertest.WorkContext(ctx, clientOf(r)), held)
			results := rig.Must(r.Store.CountUnrecorded(ctx))
			if !errors.Is(err, tc.wantErr) || results != tc.wantResults {
				t.Errorf("got error %v and %d results, want %v and %d", err, results, tc.wantErr, tc.wantResults)
			}
		})
	}
}
