package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

func TestAnExportedWorkspaceAlertsFromAnEmptyInstanceAndExportsTheSame(t *testing.T) {
	t.Parallel()
	old := vacant(t)
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	old.Start("serve")
	old.Webhook(hooks.URL + "/old")
	watch(old, target.URL)
	exported := command(t, old, "url: ${CHANNEL_WEBHOOK_URL}", "export")
	file := filepath.Join(t.TempDir(), "stillup.yaml")
	if err := os.WriteFile(file, []byte(exported), 0o600); err != nil {
		t.Fatal(err)
	}
	command(t, old, "Nothing to change: 2 unchanged.", "apply", file)

	// The server has the variable too, and must not use it.
	moved := inbox.StartHooks(t)
	fresh := instance.New(t, "DATABASE_URL="+testenv.PostgresURL(t), "CLICKHOUSE_URL="+testenv.ClickHouseURL(t), "CHANNEL_WEBHOOK_URL="+moved.URL)
	fresh.Start("serve")
	unset := fresh.Command("apply", file)
	unset.Env = append(unset.Env, "CHANNEL_WEBHOOK_URL=")
	want := file + ":9: channels.webhook.config.url: needs the variable CHANNEL_WEBHOOK_URL, which is not set\nstillup: nothing was changed\n"
	if out, err := unset.CombinedOutput(); err == nil || string(out) != want {
		t.Fatalf("without the variable: %v\n%s", err, out)
	}
	command(t, fresh, "Dry run: 2 to create", "apply", file, "--dry-run")
	command(t, fresh, "2 created", "apply", file)
	if again := command(t, fresh, "", "export"); again != exported {
		t.Errorf("exported\n%s\nand then\n%s", exported, again)
	}
	target.Break()
	moved.Await("monitor.down")

	visitor := instance.Client{T: t, URL: fresh.URL}
	if status, schema := visitor.Try(http.MethodGet, "/v1/config/schema.json", ""); status != http.StatusOK || !strings.Contains(schema, `"interval_seconds"`) {
		t.Errorf("the schema responds with %d", status)
	}
}
