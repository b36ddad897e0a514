package status_test

import (
	"bufio"
	"net/http"
	"strings"
	"testing"
	"time"

	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/testenv/rig"
)

func TestAStreamReportsAChangeThatWasSlowToLoad(t *testing.T) {
	s := newSite(t)
	api := s.Monitor("API", rarely)
	s.Runs(api, monitor.Good)
	s.page(statuspage.Spec{}, api)
	s.listen()
	stream, err := (&http.Client{Timeout: time.Minute}).Get(s.url + "/status/acme/events")
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Body.Close()
	lines := bufio.NewReader(stream.Body)
	await := func(headline string) {
		t.Helper()
		for {
			line, err := lines.ReadString('\n')
			if err != nil {
				t.Fatalf("the stream never said %q: %v", headline, err)
			}
			if strings.Contains(line, headline) {
				return
			}
		}
	}
	await("All systems operational")

	slow := rig.Must(s.Store.Pool.Begin(t.Context()))
	defer func() { _ = slow.Rollback(t.Context()) }()
	rig.Must(slow.Exec(t.Context(), "LOCK TABLE status_pages"))
	s.Runs(api, monitor.Failed, monitor.Failed)
	for !strings.Contains(s.get("/status/acme").body, "cannot be updated") {
		time.Sleep(10 * time.Millisecond) // until the change has arrived, and the server has stopped waiting for the reload
	}
	s.Check(slow.Rollback(t.Context()))
	await("Major outage")
}
