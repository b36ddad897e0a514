package jobs

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"stillup/db"
	"stillup/internal/testenv/rig"
)

// The jobs are written as format version 1 wrote them, not through today's types.
func TestJobsThatFormatVersionOneLeftInTheQueueStillRun(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	holdLeadership(r)
	type queued struct{ kind, queue, args string }
	jobs := []queued{
		{kind: "record", queue: "default", args: `{}`},
		{kind: "notify", queue: "notify", args: fmt.Sprintf(`{"channel_id": %q}`, db.NewID())},
		{kind: "pull", queue: "pull", args: fmt.Sprintf(`{"monitor_id": %q, "version": 1}`, db.NewID())},
		{kind: "check", queue: "check-local", args: `{"location": "local", "orders": "gA=="}`},
		{kind: "evaluate", queue: "evaluate", args: `{"results": "gA=="}`},
	}
	const chores = "watch error budgets,mail reports,trim unrecorded,send the heartbeat,drop abandoned orders,erase workspaces," +
		"sweep the audit log,sweep accounts,sweep uploads,purge monitors,forget workers,forget ping shifts,sweep deliveries"
	for name := range strings.SplitSeq(chores, ",") {
		jobs = append(jobs, queued{kind: "chore", queue: "default", args: fmt.Sprintf(`{"name": %q}`, name)})
	}
	for _, job := range jobs {
		const insert = "INSERT INTO river_job (kind, queue, args, state, max_attempts, metadata) VALUES ($1, $2, $3, 'available', 25, '{\"old\": true}')"
		rig.Must(r.Store.Pool.Exec(t.Context(), insert, job.kind, job.queue, json.RawMessage(job.args)))
	}
	const killed = "INSERT INTO workers (id, location, last_seen_at, last_batch) VALUES ($1, 'local', 'epoch', '')"
	killedID := db.NewID()
	rig.Must(r.Store.Pool.Exec(t.Context(), killed, killedID))

	startWorker(r, periodicJobs(r.Services))
	awaitJobs(r, "the old jobs to complete", len(jobs), river.NewJobListParams().Metadata(`{"old": true}`).States(rivertype.JobStateCompleted))
	if rig.Must(r.Store.Pool.Exec(t.Context(), "SELECT FROM workers WHERE id = $1", killedID)).RowsAffected() != 0 {
		t.Error(`the job "forget workers" completed without doing its work`)
	}
}
