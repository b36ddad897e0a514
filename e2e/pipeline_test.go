package e2e

import (
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"stillup/db/local"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

func awaitHits(t *testing.T, target *site.Site, more int) {
	t.Helper()
	want := target.Hits() + more
	instance.Eventually(t, "more checks", func() bool { return target.Hits() >= want })
}

// wantEachResultOnce compares the stored results with the requests that the target saw.
func wantEachResultOnce(t *testing.T, i *instance.Instance, id string, target *site.Site) {
	t.Helper()
	// A longer interval ends the checks, while a pause would drop the results on their way.
	i.Call(http.MethodPatch, "/v1/monitors/"+id, `{"interval_seconds": 31536000}`, nil)
	var results []instance.Result
	instance.Eventually(t, "every result to be stored", func() bool {
		if status, _ := i.Try(http.MethodGet, "/v1/monitors/"+id+"/results", ""); status != http.StatusOK {
			return false
		}
		results = instance.All[instance.Result](i.Client, "/v1/monitors/"+id+"/results")
		return len(results) >= target.Hits()
	})
	runs := map[time.Time]bool{}
	for _, r := range results {
		runs[r.DueAt] = true
	}
	if len(runs) != len(results) || len(results) > target.Hits() {
		t.Errorf("%d requests gave %d results of %d runs", target.Hits(), len(results), len(runs))
	}
}

func TestKillDuringAnOutageRepeatsNoAlertAndLosesNone(t *testing.T) {
	t.Parallel()
	i := instance.New(t)
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	first := i.Start("serve")
	i.Webhook(hooks.URL)
	id := watch(i, target.URL)
	i.AwaitState(id, "up")
	target.Break()
	hooks.Await("monitor.down")
	instance.Eventually(t, "the delivery to be logged", func() bool {
		_, log := i.Try(http.MethodGet, "/v1/deliveries", "")
		return strings.Contains(log, `"delivered"`)
	})

	first.Kill()
	second := i.Start("serve")
	awaitHits(t, target, 3)
	target.Fix()
	hooks.Await("monitor.down", "monitor.up")

	incidents := instance.All[instance.Incident](i.Client, "/v1/incidents")
	if len(incidents) != 1 || incidents[0].MonitorID != id || incidents[0].ResolvedAt == nil || !strings.Contains(incidents[0].Cause, "503") {
		t.Errorf("want one resolved incident about a 503, got %+v", incidents)
	}
	postgres, err := local.PostgresPID(i.DataDir)
	if code := second.Stop(); code != 0 || err != nil || syscall.Kill(postgres, 0) == nil {
		t.Errorf("after a clean stop: exit code %d, PostgreSQL (%d, %v) should be gone", code, postgres, err)
	}
}

func TestAlertsGoOnWithoutClickHouseAndNoResultIsLost(t *testing.T) {
	t.Parallel()
	i := instance.New(t)
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	i.Start("serve")
	i.Webhook(hooks.URL)
	id := watch(i, target.URL)
	i.AwaitState(id, "up")

	clickHouse, err := local.ClickHousePID(i.DataDir)
	if err != nil {
		t.Fatal(err)
	}
	// Frozen rather than killed, since its supervisor would bring it back at once.
	if err := syscall.Kill(clickHouse, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	target.Break()
	hooks.Await("monitor.down")
	target.Fix()
	hooks.Await("monitor.down", "monitor.up")
	if status, health := i.Try(http.MethodGet, "/health", ""); status != http.StatusOK || !strings.Contains(health, `"clickhouse":"down"`) {
		t.Errorf("health without ClickHouse: %d %s", status, health)
	}

	if err := syscall.Kill(clickHouse, syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	wantEachResultOnce(t, i, id, target)
}

func TestTheProcfileWithTwoWorkersChecksEachRunOnce(t *testing.T) {
	t.Parallel()
	i := prepare(t, "DATABASE_URL="+testenv.PostgresURL(t))
	target := site.Start(t)
	procfile, err := os.ReadFile("../Procfile")
	if err != nil {
		t.Fatal(err)
	}
	commands := map[string]string{}
	for line := range strings.Lines(string(procfile)) {
		name, command, _ := strings.Cut(strings.TrimSpace(line), ": stillup ")
		commands[name] = command
	}
	command(t, i, "up to date", commands["release"])
	for _, name := range []string{"web", "worker", "worker"} {
		i.Start(commands[name])
	}
	id := watch(i, target.URL)
	awaitHits(t, target, 6)
	wantEachResultOnce(t, i, id, target)
}
