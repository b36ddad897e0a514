package backup_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/secret"
	"stillup/internal/service/backup"
	"stillup/internal/service/keyring"
	"stillup/internal/testenv"
	"stillup/internal/testenv/rig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func filled(t *testing.T) (*rig.Rig, uuid.UUID) {
	r := rig.WithMetrics(t, testenv.Metrics(t))
	r.Webhook()
	id := r.Monitor("shop \t \\N 正常")
	r.Runs(id, monitor.Good, monitor.Failed, monitor.Failed, monitor.Good)
	r.Deliver()
	r.Check(r.Recorder.Record(t.Context()))
	r.Advance(50 * time.Hour)
	r.Runs(id, monitor.Slow, monitor.Failed, monitor.Failed)
	return r, id
}

// everything is each row of PostgreSQL, and what every kind of read gets from ClickHouse.
func everything(r *rig.Rig, id uuid.UUID, store *db.Store, measurements *metrics.Store) (lines []string) {
	ctx := r.T.Context()
	for _, table := range rig.Must(store.Tables(ctx)) {
		if table.Name == "workers" {
			continue
		}
		rows := rig.Must(store.Pool.Query(ctx, "SELECT $1 || t::text FROM "+table.Name+" t ORDER BY 1", table.Name))
		lines = append(lines, rig.Must(pgx.CollectRows(rows, pgx.RowTo[string]))...)
	}
	workspace := r.Who.WorkspaceID
	from := rig.Start.AddDate(0, 0, -40)
	to := r.Now().AddDate(0, 0, 1)
	results, _, err := measurements.Results(ctx, workspace, id, metrics.ResultsQuery{})
	r.Check(err)
	lines = append(lines, fmt.Sprint(results), fmt.Sprint(rig.Must(measurements.DeliveriesByChannel(ctx, workspace, from, to))))
	for _, step := range []time.Duration{time.Hour, 24 * time.Hour} {
		lines = append(lines, fmt.Sprint(rig.Must(measurements.Series(ctx, workspace, []uuid.UUID{id}, from, to, step))))
	}
	depths := rig.Must(store.QueueDepths(ctx))
	delete(depths, db.QueuePeriodic) // a backup leaves these jobs out
	return append(lines, fmt.Sprint(depths))
}

func TestARestoredInstanceEqualsTheOriginal(t *testing.T) {
	r, id := filled(t)
	var file bytes.Buffer
	manifest := rig.Must(backup.Write(t.Context(), &file, r.Store, r.Metrics, r.Config.SecretKey))
	if slices.ContainsFunc(manifest.ClickHouse, func(t backup.Table) bool { return t.Rows == 0 }) {
		t.Fatalf("the test leaves a table empty: %+v", manifest.ClickHouse)
	}

	store := rig.Must(db.Open(t.Context(), testenv.PostgresURL(t)))
	measurements := testenv.Metrics(t)
	defer store.Close()
	measurements.Now = r.Now
	r.Check(rig.Must(backup.Open(bytes.NewReader(file.Bytes()), int64(file.Len()))).Restore(t.Context(), store, measurements))

	want := everything(r, id, r.Store, r.Metrics)
	got := everything(r, id, store, measurements)
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	if stale := rig.Must(store.QueueDepths(t.Context()))[db.QueuePeriodic]; stale > 0 {
		t.Errorf("%d periodic jobs were restored", stale)
	}
	var newest, next int64
	r.Check(store.Pool.QueryRow(t.Context(), "SELECT max(seq), nextval(pg_get_serial_sequence('deliveries', 'seq')) FROM deliveries").Scan(&newest, &next))
	if next <= newest {
		t.Errorf("the next delivery would be number %d, after %d", next, newest)
	}
}

func TestDamageIsFoundBeforeAnythingIsRestored(t *testing.T) {
	r := rig.New(t)
	r.Monitor("shop")
	var file bytes.Buffer
	rig.Must(backup.Write(t.Context(), &file, r.Store, nil, r.Config.SecretKey))
	damaged := file.Bytes()
	damaged[bytes.Index(damaged, []byte("postgres/monitors.copy"))+60]++
	if _, err := backup.Open(bytes.NewReader(damaged), int64(len(damaged))); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
	if _, err := backup.Write(t.Context(), io.Discard, r.Store, r.Metrics, r.Config.SecretKey); err == nil {
		t.Error("a backup without ClickHouse passed for a whole one")
	}
}

func TestAfterRotationOnlyTheNewKeyOpensSecretsAndSignaturesStay(t *testing.T) {
	r := rig.New(t)
	ctx := t.Context()
	id := r.Monitor("shop")
	r.Webhook()
	if resealed := rig.Must(keyring.Rotate(ctx, r.Store, r.Config.SecretKey, "the next key")); resealed != 2 {
		t.Errorf("%d secrets sealed anew, want the monitor and the channel", resealed)
	}
	box := rig.Must(keyring.Open(ctx, r.Store.Queries, "the next key"))
	sealed := rig.Must(r.Store.MonitorSettings(ctx, []uuid.UUID{id}))[0].Spec
	_, withNew := box.Open(sealed)
	_, withOld := r.Box.Open(sealed)
	_, oldKey := keyring.Open(ctx, r.Store.Queries, r.Config.SecretKey)
	if withNew != nil || withOld == nil || oldKey == nil || oldKey.Error() != secret.ErrWrongKey.Error() || !box.Verify("link", nil, r.Box.Sign("link", nil)) {
		t.Errorf("new box: %v, old box: %v, old key: %v", withNew, withOld, oldKey)
	}
}
