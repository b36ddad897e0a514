package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/site"
)

func TestSubscribersHearOfMaintenanceAsItPasses(t *testing.T) {
	mailbox := inbox.StartEmail(t)
	hooks := inbox.StartHooks(t)
	i := serve(t, "SMTP_URL="+mailbox.URL)
	page := i.Create("/v1/status-pages", `{"slug": "acme", "title": "Acme"}`)
	subscribers := "/v1/status-pages/" + page + "/subscribers"
	i.Call("POST", subscribers, fmt.Sprintf(`{"webhook_url": %q}`, hooks.URL), new(struct{}))
	i.Call("POST", subscribers, `{"email": "reader@example.test"}`, new(struct{}))
	_, link, _ := strings.Cut(mailbox.Await("Confirm your subscription").Text, i.URL)
	if status, response := i.Try("POST", strings.Fields(link)[0], ""); status != 200 {
		t.Fatalf("confirming: %d %s", status, response)
	}

	window := i.Create("/v1/maintenance", `{"title": "Upgrade", "duration_minutes": 60, "status_pages": [%q]}`, page)
	hooks.Await("maintenance.started")
	if message := mailbox.Await("Maintenance started: Upgrade"); message.Header.Get("List-Unsubscribe-Post") != "List-Unsubscribe=One-Click" {
		t.Errorf("no one-click unsubscribe in %v", message.Header)
	}
	// Only the worker's clock can end it now.
	i.Call("PATCH", "/v1/maintenance/"+window, fmt.Sprintf(`{"ends_at": %q}`, time.Now().Add(time.Second).Format(time.RFC3339Nano)), new(struct{}))
	hooks.Await("maintenance.started", "maintenance.completed")
}

func TestAPageShowsItsMonitorWithResponseTimes(t *testing.T) {
	i := serve(t)
	page := i.Create("/v1/status-pages", `{"slug": "acme", "title": "Acme", "response_times": true, "monitors": [%q]}`, watch(i, site.Start(t).URL))
	instance.Eventually(t, "a response time", func() bool {
		_, html := i.Try("GET", "/status/acme", "")
		// An edit has the times read again, which otherwise takes half a minute.
		defer i.Call("PATCH", "/v1/status-pages/"+page, `{}`, new(struct{}))
		return strings.Contains(html, "All systems operational") && strings.Contains(html, "Median response time")
	})
}
