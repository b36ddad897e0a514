package jobs

import (
	"bytes"
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"

	"stillup/internal/testenv"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// logBuffer collects a worker's log.
type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// runningWorker is a real worker, with River, in the test's process.
type runningWorker struct {
	log  *logBuffer
	stop func()
}

func startWorker(r *rig.Rig, periodic []periodicJob) runningWorker {
	log := &logBuffer{}
	worker := rig.Must(newWorker(r.Services, periodic, slog.New(slog.NewTextHandler(log, nil))))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Store.Changes.Run(ctx) })
	running.Go(func() {
		if err := worker.Run(ctx); err != nil && ctx.Err() == nil {
			r.T.Errorf("the worker failed: %v", err)
		}
	})
	stop := func() {
		cancel()
		running.Wait()
	}
	r.T.Cleanup(func() {
		stop()
		if r.T.Failed() {
			r.T.Logf("the worker's log:\n%s", log)
		}
	})
	return runningWorker{log: log, stop: stop}
}

// newRealTimeRig is for tests that run checks, which start by the real clock.
func newRealTimeRig(t *testing.T) *rig.Rig {
	r := rig.New(t)
	r.Store.Now = time.Now
	return r
}

// holdLeadership makes River's leader a process that is gone, for longer than the test runs.
func holdLeadership(r *rig.Rig) {
	const insert = "INSERT INTO river_leader (leader_id, elected_at, expires_at) VALUES ('gone', now(), now() + interval '1 hour')"
	rig.Must(r.Store.Pool.Exec(r.T.Context(), insert))
}

func clientOf(r *rig.Rig) *river.Client[pgx.Tx] {
	return rig.Must(river.NewClient(riverpgxv5.New(r.Store.Pool), &river.Config{}))
}

func listJobs(r *rig.Rig, params *river.JobListParams) []*rivertype.JobRow {
	return rig.Must(clientOf(r).JobList(r.T.Context(), params.First(10_000))).Jobs
}

func jobsOfKind(kind string) *river.JobListParams { return river.NewJobListParams().Kinds(kind) }

// byLeader narrows a list to the jobs that River's periodic schedule inserted.
func byLeader(params *river.JobListParams) *river.JobListParams {
	return params.Metadata(`{"periodic": true}`)
}

func awaitJobs(r *rig.Rig, what string, count int, params *river.JobListParams) (found []*rivertype.JobRow) {
	r.T.Helper()
	instance.Eventually(r.T, what, func() bool {
		found = listJobs(r, params)
		return len(found) >= count
	})
	return found
}
