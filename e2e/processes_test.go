//go:build linux

package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/jackc/pgx/v5"

	"stillup/db/local"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/site"
)

func TestAWorkerWithAFrozenLoopExitsAndAHealthyOneStays(t *testing.T) {
	t.Parallel()
	const patience = "STILLUP_WATCHDOG_SECONDS=15"
	watcher := site.Start(t)
	healthy := prepare(t, patience, "STILLUP_HEARTBEAT_URL="+watcher.URL).Start("worker")
	url := testenv.MigratedPostgresURL(t)
	frozen := prepare(t, patience, "DATABASE_URL="+url).Start("worker")

	// PostgreSQL takes writes all the while, so the loop that waits for this table has no excuse.
	conn := rig.Must(pgx.Connect(t.Context(), url))
	defer conn.Close(t.Context())
	rig.Must(conn.Exec(t.Context(), "BEGIN; LOCK TABLE scheduler"))

	instance.Eventually(t, "the worker to exit", frozen.Exited)
	code := frozen.Stop()
	log := frozen.Log()
	if code != 1 || !strings.Contains(log, "loop has been frozen") || !strings.Contains(log, "goroutine profile") {
		t.Errorf("it exited with %d, and should have printed its stacks and the reason", code)
	}
	instance.Eventually(t, "the healthy worker's heartbeat", func() bool { return watcher.Hits() > 0 })
	if healthy.Exited() {
		t.Error("the healthy worker exited too")
	}
}

func TestLocalEnginesThatAreKilledComeBackAndAlertsGoOn(t *testing.T) {
	t.Parallel()
	i := instance.New(t)
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	server := i.Start("serve")
	i.Webhook(hooks.URL)
	id := watch(i, target.URL)
	i.AwaitState(id, "up")

	for _, pidOf := range []func(string) (int, error){local.PostgresPID, local.ClickHousePID} {
		if err := syscall.Kill(rig.Must(pidOf(i.DataDir)), syscall.SIGKILL); err != nil {
			t.Fatal(err)
		}
	}
	instance.Eventually(t, "both engines to be back", func() bool { return strings.Count(server.Log(), "local database is back") == 2 })
	target.Break()
	hooks.Await("monitor.down")
	instance.Eventually(t, "a failed result to be recorded", func() bool {
		_, response := i.Try("GET", "/v1/monitors/"+id+"/results", "")
		return strings.Contains(response, `"status_code":503`)
	})
}

func TestProcessesThatStartTogetherMigrateOnceAndRefuseANewerSchema(t *testing.T) {
	t.Parallel()
	postgresURL := testenv.PostgresURL(t)
	clickHouseURL := testenv.ClickHouseURL(t)
	ctx := t.Context()
	i := instance.New(t, "DATABASE_URL="+postgresURL, "CLICKHOUSE_URL="+clickHouseURL, "STILLUP_SECRET_KEY=a key for tests only")
	var starts []*instance.Process
	for range 3 {
		starts = append(starts, instance.Launch(t, i.Command("migrate")))
	}
	for _, p := range starts {
		p.AwaitLog("up to date")
		if strings.Contains(p.Log(), "without ClickHouse") {
			t.Error("a start could not migrate ClickHouse")
		}
	}

	postgres := rig.Must(pgx.Connect(ctx, postgresURL))
	clickHouse := rig.Must(clickhouse.Open(rig.Must(clickhouse.ParseDSN(clickHouseURL))))
	defer postgres.Close(ctx)
	defer clickHouse.Close()
	const once = "SELECT CAST(count(*) = count(DISTINCT version_id) AND count(*) > 1 AS boolean) FROM goose_db_version"
	for _, row := range []pgx.Row{postgres.QueryRow(ctx, once), clickHouse.QueryRow(ctx, once)} {
		var eachOnce bool
		err := row.Scan(&eachOnce)
		if err != nil || !eachOnce {
			t.Errorf("a migration ran twice, or none did: %v", err)
		}
	}

	const newer = "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, true)"
	if err := clickHouse.Exec(ctx, newer); err != nil {
		t.Fatal(err)
	}
	command(t, i, "!ClickHouse has schema version 9999", "migrate")
	rig.Must(postgres.Exec(ctx, newer))
	command(t, i, "!the data has schema version 9999", "worker")
}
