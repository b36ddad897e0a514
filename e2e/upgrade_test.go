package e2e

import (
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

// releases holds the commit of each released format version.
var releases = map[string]string{"format version 1": "852d089"}

// buildRelease needs the repository's history, which a shallow clone lacks.
func buildRelease(t *testing.T, commit string) (binary string) {
	dir := t.TempDir()
	archive := filepath.Join(dir, "source.tar")
	binary = filepath.Join(dir, "stillup")
	for _, command := range [][]string{
		{"git", "-C", "..", "archive", "-o", archive, commit},
		{"tar", "-C", dir, "-xf", archive},
		{"go", "-C", dir, "build", "-buildvcs=false", "-o", binary, "."},
	} {
		if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", strings.Join(command, " "), err, output)
		}
	}
	return binary
}

func TestAnUpgradeDuringAnOutageEndsItWithOneRecovery(t *testing.T) {
	t.Parallel()
	for name, commit := range releases {
		t.Run(name, func(t *testing.T) {
			i := instance.New(t)
			target := site.Start(t)
			hooks := inbox.StartHooks(t)
			serve := i.Command("serve")
			serve.Path = buildRelease(t, commit)
			released := instance.Launch(t, serve)
			released.AwaitLog("Stillup is ready")
			i.Webhook(hooks.URL)
			id := watch(i, target.URL)
			i.AwaitState(id, "up")
			target.Break()
			hooks.Await("monitor.down")
			instance.Eventually(t, "the delivery to be logged", func() bool {
				_, log := i.Try(http.MethodGet, "/v1/deliveries", "")
				return strings.Contains(log, `"delivered"`)
			})

			// A kill leaves the most behind: queued and running jobs, and River's leadership.
			released.Kill()
			i.Start("serve")
			awaitHits(t, target, 3)
			i.AwaitState(id, "down")
			target.Fix()
			hooks.Await("monitor.down", "monitor.up")
			awaitHits(t, target, 3)

			if got := strings.Join(hooks.Types(), " "); got != "monitor.down monitor.up" {
				t.Errorf("got alerts %s", got)
			}
			incidents := instance.All[instance.Incident](i.Client, "/v1/incidents")
			if len(incidents) != 1 || incidents[0].ResolvedAt == nil {
				t.Errorf("want one resolved incident, got %+v", incidents)
			}
		})
	}
}
