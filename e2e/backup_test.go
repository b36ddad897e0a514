package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

// command runs the binary to its end, and fails unless it prints want and, for a want that starts with "!", fails.
func command(t *testing.T, i *instance.Instance, want string, args ...string) string {
	t.Helper()
	out, err := i.Command(args...).CombinedOutput()
	want, fails := strings.CutPrefix(want, "!")
	if (err != nil) != fails || !strings.Contains(string(out), want) {
		t.Fatalf("stillup %s: %v, and want %q in:\n%s", strings.Join(args, " "), err, want, out)
	}
	return string(out)
}

// vacant is an instance on external databases that nothing has touched.
func vacant(t *testing.T) *instance.Instance {
	return instance.New(t, "DATABASE_URL="+testenv.PostgresURL(t), "CLICKHOUSE_URL="+testenv.ClickHouseURL(t))
}

func TestARunningInstanceMovesFromLocalEnginesToOutsideOnesAndChangesItsKey(t *testing.T) {
	t.Parallel()
	old := instance.New(t)
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	server := old.Start("serve")
	old.Webhook(hooks.URL)
	id := watch(old, target.URL)
	target.Break()
	hooks.Await("monitor.down")
	instance.Eventually(t, "the delivery to be logged", func() bool {
		_, log := old.Try(http.MethodGet, "/v1/deliveries", "")
		return strings.Contains(log, `"delivered"`)
	})
	takenAt := time.Now()
	file := filepath.Join(t.TempDir(), "backup.zip")
	command(t, old, "monitors: 1", "backup", file)
	if refusal := command(t, old, "!stop it first", "restore", file); strings.Count(refusal, "stop it") != 1 {
		t.Errorf("the refusal repeats itself: %s", refusal)
	}
	server.Stop()
	command(t, old, "!already has an account", "restore", file)

	moved := vacant(t)
	whole, _ := os.ReadFile(file)
	damaged := filepath.Join(t.TempDir(), "damaged.zip")
	if err := os.WriteFile(damaged, whole[:len(whole)-30], 0o600); err != nil {
		t.Fatal(err)
	}
	command(t, moved, "!cannot be restored", "restore", damaged)
	command(t, moved, "incidents: 1", "restore", file)
	oldKey, _ := os.ReadFile(filepath.Join(moved.DataDir, "secret.key"))
	command(t, moved, "re-encrypted", "rotate-key")
	stale := moved.Command("serve")
	stale.Env = append(stale.Env, "STILLUP_SECRET_KEY="+string(oldKey))
	instance.Launch(t, stale).AwaitLog("is not the key")

	moved.Start("serve")
	target.Fix()
	hooks.Await("monitor.down", "monitor.up")
	if results := instance.All[instance.Result](moved.Client, "/v1/monitors/"+id+"/results"); !results[len(results)-1].CheckedAt.Before(takenAt) {
		t.Error("the history did not come along")
	}
}
