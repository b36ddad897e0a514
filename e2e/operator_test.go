package e2e

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"stillup/internal/testenv/instance"
)

func TestAWebProcessShowsAWorkersLatenessAndALinkFromRecoverOpens(t *testing.T) {
	t.Parallel()
	i := prepare(t)
	i.Start("web")
	i.Start("worker")
	i.Create("/v1/monitors", `{"type": "http", "target": "%s/health", "interval_seconds": 1}`, i.URL)
	counted := regexp.MustCompile(`stillup_check_lateness_seconds_count\{.*\} [1-9]`)
	instance.Eventually(t, "the worker's checks are counted", func() bool {
		_, response := i.Try(http.MethodGet, "/metrics/instance", "")
		return counted.MatchString(response)
	})

	printed, err := i.Command("recover").Output()
	_, link, found := strings.Cut(strings.TrimSpace(string(printed)), instance.Email+":\n"+i.URL)
	if err != nil || !found {
		t.Fatalf("recover printed %q, %v", printed, err)
	}
	if status, page := i.Try(http.MethodGet, link, ""); status != http.StatusOK || !strings.Contains(page, `name="password"`) {
		t.Errorf("its link responds with %d: %s", status, page)
	}
}
