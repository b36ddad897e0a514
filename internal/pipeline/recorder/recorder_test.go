package recorder_test

import (
	"testing"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/recorder"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestResultsWaitForClickHouseAndArriveOnceEvenAfterACrash(t *testing.T) {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	ctx := t.Context()
	id := r.Monitor("shop")
	r.Runs(id, monitor.Good, monitor.Failed)
	unavailable := recorder.New(r.Store, rig.Must(metrics.Open("", metrics.Retention{})))
	if err := unavailable.Record(ctx); !fault.Is(err, fault.CodeUnavailable) {
		t.Fatalf("without ClickHouse: %v", err)
	}

	// The insert succeeds, and the process dies before it has forgotten the rows.
	rig.Must(r.Store.Pool.Exec(ctx, `CREATE FUNCTION crash() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''crash''; END';
		CREATE TRIGGER crash BEFORE DELETE ON unrecorded EXECUTE FUNCTION crash()`))
	if r.Recorder.Record(ctx) == nil {
		t.Fatal("the crash did not happen")
	}
	rig.Must(r.Store.Pool.Exec(ctx, "DROP TRIGGER crash ON unrecorded"))
	r.Runs(id, monitor.Good)
	r.Check(r.Recorder.Record(ctx))

	stored := rig.Must(r.Monitors.Results(ctx, r.Who, id, metrics.ResultsQuery{})).Items
	if waiting := rig.Must(r.Store.CountUnrecorded(ctx)); len(stored) != 3 || waiting != 0 {
		t.Errorf("%d results stored and %d waiting, want 3 and 0", len(stored), waiting)
	}
}

func TestPastTheCapTheOldestWaitingRowsGo(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	for _, rows := range []int32{5, recorder.MaxWaiting - 1, 1} {
		r.Check(r.Store.InTx(ctx, func(tx *db.Tx) error {
			return tx.AddUnrecorded(ctx, db.AddUnrecordedParams{Kind: "results", RowCount: rows, Packed: []byte{}})
		}))
	}
	r.Check(r.Recorder.Trim(ctx))
	if waiting := rig.Must(r.Store.CountUnrecorded(ctx)); waiting != recorder.MaxWaiting {
		t.Errorf("%d rows wait", waiting)
	}
}

func TestAnUnreadableBatchDoesNotBlockTheOthers(t *testing.T) {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	ctx := t.Context()
	id := r.Monitor("shop")
	r.Runs(id, monitor.Good, monitor.Good, monitor.Good)
	rig.Must(r.Store.Pool.Exec(ctx, `UPDATE unrecorded SET packed = '\xff' WHERE id = (SELECT min(id) FROM unrecorded)`))
	r.Advance(recorder.MaxWait)
	r.RunIfDue(r.DueWork().Recording, r.Recorder.RecordIfDue)

	stored := rig.Must(r.Monitors.Results(ctx, r.Who, id, metrics.ResultsQuery{})).Items
	waiting := rig.Must(r.Store.CountUnrecorded(ctx))
	if len(stored) != 2 || waiting != 0 {
		t.Errorf("%d results stored and %d waiting, want 2 and 0", len(stored), waiting)
	}
}
