package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	"stillup/internal/testenv/instance"
)

// The sample's checks are all paused, and its one active monitor has no channel.
func TestAKumaDatabaseIsImportedOnceAndItsPushURLStillWorks(t *testing.T) {
	i := serve(t)
	file, err := filepath.Abs("../internal/formats/importer/testdata/kuma.db")
	if err != nil {
		t.Fatal(err)
	}
	run := func(summary string, flags ...string) {
		t.Helper()
		output, err := i.Command(append([]string{"import", file}, flags...)...).CombinedOutput()
		if err != nil || !strings.Contains(string(output), summary) || !strings.Contains(string(output), "Nightly backup") {
			t.Fatalf("want %q, got %v:\n%s", summary, err, output)
		}
	}
	run("Would add 35, already there 0, skipped 0.", "--dry-run")
	run("Added 35, already there 0, skipped 0.")
	run("Added 0, already there 35, skipped 0.")
	if status, response := i.Try("GET", "/api/push/Zx81kqP0aB?status=up", ""); status != 200 {
		t.Errorf("the push URL responds with %d %s", status, response)
	}
	if got := len(instance.All[instance.Monitor](i.Client, "/v1/monitors")); got != 32 {
		t.Errorf("there are %d monitors", got)
	}
}
