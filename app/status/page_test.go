package status_test

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"strings"
	"testing"
	"time"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

func TestTargetsAndErrorsNeverAppear(t *testing.T) {
	s := newSite(t)
	id := s.Monitor("", func(m *monitor.Spec) { m.Target = "http://127.0.0.1:9/vault?token=hunter2" })
	s.Runs(id, monitor.Failed, monitor.Failed)
	page := s.api.Create("/v1/status-pages", `{"slug": " Acme ", "title": "Acme", "monitors": [%q]}`, id)
	s.api.Create("/v1/status-pages/"+page+"/publish", `{"incident_id": %q}`, s.Get(id).IncidentID)
	s.get("/status/acme").is(200, "Service 1 is unavailable", "Major outage")
	for _, path := range everyPath {
		s.get("/status/acme"+path).is(200).lacks("vault", "hunter2", "127.0.0.1:9/", "Status 503", "on fire", id.String())
	}
}

func TestAMonitorWithoutResultsIsNotOperational(t *testing.T) {
	s := newSite(t)
	s.page(statuspage.Spec{}, s.Monitor("API"))
	for _, path := range []string{"", "/badge.svg", "/api/v2/summary.json"} {
		s.get("/status/acme" + path).is(200).lacks("perational")
	}
	s.get("/status/acme").is(200, "API", "No data")
}

func TestAnOutageLateInTheEveningIsOnThatLocalDay(t *testing.T) {
	s := newSite(t)
	id := s.Monitor("API", rarely)
	s.Runs(id, monitor.Good)
	s.Advance(16*time.Hour + 30*time.Minute) // 23:30 in New York, and the next day in UTC
	s.Runs(id, monitor.Failed, monitor.Failed, monitor.Good)
	s.Advance(3 * time.Hour)
	s.page(statuspage.Spec{Timezone: "america/new_york"}, id)
	s.get("/status/acme").is(200, `2027-01-15" tabindex=-1 class=poor title="Down for 20 s"`, `2027-01-16" tabindex=-1></a>`, "99.97% uptime")
	s.get("/status/acme?day=2027-01-15").is(200, "Down for 20 s")
	s.get("/status/acme?day=2027-01-16").is(200, "100%").lacks("Down for")
	s.get("/status/acme/history?month=2026-02").is(200, "February 2026", "No data")
	s.get("/status/acme?day=%00").is(422)
}

func TestEditsShowAtOnce(t *testing.T) {
	s := newSite(t)
	page := s.page(statuspage.Spec{Components: []statuspage.Component{{Name: "Support"}}})
	before := s.get("/status/acme").is(200, "All systems operational").Header.Get("ETag")
	s.get("/status/acme", "If-None-Match", before).is(304)

	incidents := "/v1/status-pages/" + page.ID.String() + "/incidents"
	var incident statuspage.Incident
	s.api.Call("POST", incidents,
		fmt.Sprintf(`{"title": "<Phones>", "impact": "critical", "components": [%q], "updates": [{"body": "**Dwon** <script>x</script>"}]}`, page.Components[0].ID), &incident)
	s.get("/status/acme", "If-None-Match", before).is(200, "Major outage", "&lt;Phones&gt;", "<strong>Dwon</strong>").lacks("<script>x")
	one := incidents + "/" + incident.ID.String()
	s.api.Call("PATCH", one+"/updates/"+incident.Updates[0].ID.String(), `{"body": "Down", "at": "2027-01-14T10:00:00Z"}`, &incident)
	s.get("/status/acme").is(200, "corrected", "Jan 14, 10:00 UTC").lacks("Dwon")
	s.get("/status/acme/api/v2/summary.json").is(200, `"indicator":"critical"`, `"status":"major_outage"`, `"scheduled_maintenances":[]`)
	s.api.Call("POST", one+"/updates", `{"status": "resolved", "body": "Back"}`, &incident)
	s.api.Call("PATCH", one, `{"postmortem": "A cable & more."}`, &incident)
	s.get("/status/acme/incidents/"+incident.ID.String()).is(200, "A cable &amp; more.")
	s.get("/status/acme/api/v2/incidents.json").is(200, `"status":"postmortem"`)
	for _, path := range []string{"/history.atom", "/history.rss", "/badge.svg"} {
		s.Check(xml.Unmarshal([]byte(s.get("/status/acme"+path).is(200).body), new(struct{})))
	}
	s.api.Call("PUT", "/v1/status-pages/"+page.ID.String()+"/logo", `{"image": "`+base64.StdEncoding.EncodeToString([]byte("<svg/>"))+`"}`, nil)
	if policy := s.get("/status/acme/logo").is(200, "<svg/>").Header.Get("Content-Security-Policy"); !strings.Contains(policy, "sandbox") {
		t.Errorf("the logo has the policy %q", policy)
	}
	s.edit(page, `{"slug": "other", "title": "Renamed"}`)
	s.get("/status/other").is(200, "Renamed", "All systems operational")
	s.get("/status/acme").is(404)
}

func TestAPublishedIncidentResolvesWithItsMonitor(t *testing.T) {
	s := newSite(t)
	id := s.Monitor("API")
	s.Runs(id, monitor.Failed, monitor.Failed)
	page := s.page(statuspage.Spec{}, id)
	i := rig.Must(s.StatusPages.Publish(t.Context(), s.Who, page.ID, s.Get(id).IncidentID,
		statuspages.NotifySubscribers, func(*statuspage.IncidentSpec) {}))
	s.RunIfDue(s.DueWork().PublishedIncidents, s.StatusPages.ResolveRecovered)
	s.get("/status/acme/api/v2/incidents/unresolved.json").is(200, "API is unavailable")
	s.Runs(id, monitor.Good)
	s.RunIfDue(s.DueWork().PublishedIncidents, s.StatusPages.ResolveRecovered)
	i = rig.Must(s.StatusPages.Incident(t.Context(), s.Who, page.ID, i.ID))
	if i.Open() || !i.ResolvedAt.Equal(s.Now()) {
		t.Errorf("resolved at %v, want %v", i.ResolvedAt, s.Now())
	}
}

func TestTheAccessRuleCoversEveryPath(t *testing.T) {
	s := newSite(t)
	page := s.page(statuspage.Spec{Access: statuspage.Password, Password: "open sesame"}, s.Monitor("Billing"))
	all := func(status int, headers ...string) {
		t.Helper()
		for _, path := range everyPath {
			got := s.get("/status/acme"+path, headers...).is(status)
			if status != 200 {
				got.lacks("Billing")
			}
		}
	}
	all(401)
	all(401, "Accept", "text/html")
	all(200, "Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(":open sesame")))
	s.send("POST", "/status/acme/unlock", "password=wrong").is(401, "not the password")
	s.send("POST", "/status/acme/unlock", "password=open+sesame").is(200, "Billing")
	all(200)
	s.edit(page, `{"password": "another one"}`)
	all(401)
	for range 9 {
		s.send("POST", "/status/acme/unlock", "password=wrong").is(401)
	}
	s.send("POST", "/status/acme/unlock", "password=another+one").is(429)

	s.edit(page, `{"access": "members"}`)
	all(401)
	all(200, "Authorization", "Bearer "+instance.APIKey)
	s.get("/status/acme", "Accept", "text/html").is(200, "Sign in").lacks("Billing")
	s.edit(page, `{"access": "unlisted"}`)
	s.get("/status/acme").is(200, "Billing", "noindex")
}

func TestPagesBelongToTheirWorkspace(t *testing.T) {
	s := newSite(t)
	id := s.Monitor("API")
	stranger := s.Workspace(false)
	page := s.page(statuspage.Spec{}, id)
	_, stolen := s.StatusPages.Create(t.Context(), stranger, statuspage.Spec{Slug: "mine", Title: "Mine", Monitors: page.MonitorIDs()})
	_, taken := s.StatusPages.Create(t.Context(), stranger, statuspage.Spec{Slug: "ACME", Title: "Mine"})
	_, listed := s.Subscribers.List(t.Context(), stranger, page.ID, db.Paging{})
	deleted := s.StatusPages.Delete(t.Context(), stranger, page.ID)
	for name, tc := range map[string]struct {
		err  error
		want string
	}{
		"showing its monitor":     {err: stolen, want: "monitors: names"},
		"taking its slug":         {err: taken, want: "slug: is taken"},
		"listing its subscribers": {err: listed, want: "status page not found"},
		"deleting it":             {err: deleted, want: "not found"},
	} {
		t.Run(name, func(t *testing.T) {
			if tc.err == nil || !strings.Contains(tc.err.Error(), tc.want) {
				t.Errorf("got %v, want %q", tc.err, tc.want)
			}
		})
	}
}

func TestTheLastSnapshotIsServedWhilePostgreSQLIsUnavailable(t *testing.T) {
	s := newSite(t)
	s.page(statuspage.Spec{ResponseTimes: true}, s.Monitor("API"))
	s.get("/status/acme").is(200, "API").lacks("cannot be updated")
	s.Live = nil
	s.Store.Close()
	s.Advance(10 * time.Minute)
	if age := s.get("/status/acme").is(200, "API", "the status from 10 min ago").Header.Get("Age"); age != "600" {
		t.Errorf("Age is %q", age)
	}
	for _, path := range everyPath {
		s.get("/status/acme" + path).is(200)
	}
}
