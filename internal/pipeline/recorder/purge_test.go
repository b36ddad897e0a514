package recorder_test

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/monitors"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestAYearOfHistoryOutlastsTheUndoAndThenGoesWithItsMonitorAlone(t *testing.T) {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	ctx := t.Context()
	r.Webhook()
	gone := r.Monitor("gone")
	kept := r.Monitor("kept")
	from := rig.Start.AddDate(-1, 0, 0)
	for month := range 12 {
		var rows []metrics.Result
		for at := from.AddDate(0, month, 0); at.Before(from.AddDate(0, month+1, 0)); at = at.Add(time.Hour) {
			for _, id := range []uuid.UUID{gone, kept} {
				rows = append(rows, metrics.Result{WorkspaceID: r.Who.WorkspaceID, MonitorID: id, Location: "local", Run: at.UnixMilli(), CheckedAt: at})
			}
		}
		r.Check(r.Metrics.InsertResults(ctx, db.NewID().String(), rows))
	}
	rig.Must(r.Store.Pool.Exec(ctx, `WITH days AS (
			SELECT m.id, m.workspace_id, day FROM monitors m, generate_series($1::timestamptz, $1::timestamptz + '364 days', '1 day') day
		), changes AS (
			INSERT INTO state_changes (monitor_id, workspace_id, at, state)
			SELECT id, workspace_id, day + later::interval, state FROM days, (VALUES ('0', 'down'), ('1 hour', 'up')) v(later, state)
		)
		INSERT INTO incidents (id, workspace_id, monitor_id, started_at, resolved_at, cause, reason, evidence)
		SELECT gen_random_uuid(), workspace_id, id, day, day + '1 hour', '', '', '' FROM days`, from))
	r.Runs(gone, monitor.Failed, monitor.Failed)
	r.Deliver()
	r.Check(r.Recorder.Record(ctx))

	type traces struct{ raw, summed, changes, incidents int }
	tracesOf := func(id uuid.UUID) (n traces) {
		r.Check(r.Metrics.EachResult(ctx, r.Who.WorkspaceID, func(row metrics.Result) error {
			if row.MonitorID == id {
				n.raw++
			}
			return nil
		}))
		n.summed = rig.Must(r.Metrics.Summary(ctx, r.Who.WorkspaceID, []uuid.UUID{id}, from.AddDate(0, 0, -1), rig.Start.AddDate(0, 0, 1))).Count
		r.Check(r.Store.Pool.QueryRow(ctx, `SELECT (SELECT count(*) FROM state_changes WHERE monitor_id = $1), (SELECT count(*) FROM incidents WHERE monitor_id = $1)`,
			id).Scan(&n.changes, &n.incidents))
		return n
	}
	r.Check(r.Monitors.Delete(ctx, r.Who, []uuid.UUID{gone}))
	r.Check(r.Monitors.PurgeDeleted(ctx))
	if n := tracesOf(gone); n.raw < 365*24 || n.summed < 365*24 || n.changes < 2*365 || n.incidents < 365 {
		t.Fatalf("while it can be restored, it has only %+v", n)
	}
	r.Advance(monitors.UndoFor + time.Second)
	before := tracesOf(kept)
	r.Check(r.Monitors.PurgeDeleted(ctx))
	left := tracesOf(gone)
	other := tracesOf(kept)
	if left != (traces{}) || other != before {
		t.Errorf("it left %+v, and the other monitor went from %+v to %+v", left, before, other)
	}
}
