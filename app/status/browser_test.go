package status_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

func (s *site) pageWithHistory() (statuspages.Page, uuid.UUID) {
	ctx := s.T.Context()
	api := s.Monitor("API", rarely)
	shop := s.Monitor("Shop", rarely)
	page := s.page(statuspage.Spec{
		Accent: "#ffd400", Description: "The live status of everything Acme runs.", Links: []statuspage.Link{{Label: "Support", URL: "https://example.test/help"}},
		Components: []statuspage.Component{
			{MonitorID: api, Group: "Platform", Description: "REST and GraphQL"},
			{MonitorID: shop, Group: "Platform"},
			{Name: "Phone support"},
		},
	})
	s.Runs(shop, monitor.Good)
	for _, outage := range []time.Duration{time.Minute, 2 * time.Hour, 12 * time.Minute} {
		s.Runs(api, monitor.Good)
		s.Advance(27 * 24 * time.Hour)
		s.Runs(api, monitor.Failed, monitor.Failed)
		s.Advance(outage)
	}
	source := s.Get(api).IncidentID
	s.Runs(api, monitor.Good)
	rig.Must(s.StatusPages.Publish(ctx, s.Who, page.ID, source, statuspages.SkipSubscribers,
		func(i *statuspage.IncidentSpec) { i.Postmortem = "## Cause\nA full disk.\n\n- We now watch `df`." }))
	s.Advance(3 * 24 * time.Hour)
	rig.Must(s.Maintenance.Create(ctx, s.Who, maintenance.Spec{
		Title: "Database upgrade", Description: "Writes pause for a few minutes.", StartsAt: s.Now().Add(50 * time.Hour), DurationMinutes: 90, Monitors: []uuid.UUID{api, shop},
	}))
	return page, api
}

func TestAVisitorSeesAnOutageLive(t *testing.T) {
	s := newSite(t, "SMTP_URL="+inbox.StartEmail(t).URL)
	page, api := s.pageWithHistory()
	s.listen()
	b := browser.New(t, s.url)
	b.Open("/status/acme")
	b.See("All systems operational")
	b.Review("status-well")
	browser.Eval[bool](b, "window.samePage = true")
	s.Runs(api, monitor.Failed, monitor.Failed)
	b.Until(`window.samePage && document.querySelector("h1").textContent === "Partial outage" && !!document.querySelector(".rows .state.bad")`)
	rig.Must(s.StatusPages.CreateIncident(t.Context(), s.Who, page.ID, statuspage.IncidentSpec{
		Title: "API requests are failing", Impact: "major", Components: []uuid.UUID{page.Components[0].ID},
		Updates: []statuspage.IncidentUpdate{
			{Body: "We are looking into errors."},
			{Status: statuspage.Identified, Body: "A bad deploy is being **rolled back**. See [the guide](https://example.test)."},
		},
	}, statuspages.SkipSubscribers))
	b.See("rolled back")
	b.Review("status-outage")
	for link, name := range map[string]string{"API is unavailable": "status-incident", "History": "status-history", "Subscribe": "status-subscribe"} {
		b.Open("/status/acme")
		b.Follow(link)
		b.Review(name)
	}
	b.Open("/status/acme/widget")
	b.Review("status-widget")
	b.Open("/status/acme")
	const setHidden = `Object.defineProperty(document, "hidden", {value: %t, configurable: true}).dispatchEvent(new Event("visibilitychange"))`
	browser.Eval[bool](b, fmt.Sprintf(setHidden, true)) // so the tab has no stream when the page is locked
	s.edit(page, `{"access": "password", "password": "open sesame"}`)
	browser.Eval[bool](b, fmt.Sprintf(setHidden, false))
	b.See("This page is private")
	b.Review("status-locked")
}

func TestAMemberDesignsAPageAndPublishesAnIncident(t *testing.T) {
	s := newSite(t)
	api := s.Monitor("API")
	b := browser.New(t, s.url)
	b.SignIn(instance.Email, instance.Password)
	b.Open("/status-pages/new")
	b.Click(`[name="add"]`)
	b.Follow("Add a manual component")
	b.Fill("components.1.name", "Phone support")
	b.Fill("title", "Acme")
	b.Fill("slug", "not a slug")
	b.Fill("access", "members")
	b.Follow("Move down")
	b.Follow("Save page")
	b.See("Must be 1 to 63")
	b.Until(`/Phone support[^]*API/.test(frames.preview.document.querySelector(".rows")?.textContent)`)
	b.Review("page-editor")
	b.Fill("slug", "acme")
	b.Follow("Save page")
	b.Follow("New incident")
	b.Fill("title", "Phones are down")
	b.Fill("updates.0.body", "We are on it.")
	b.Review("page-incident-form")
	b.Follow("Publish incident")
	b.Fill("status", "resolved")
	b.Fill("body", "All is well.")
	b.Follow("Post update")
	b.Review("page-incident")
	b.Follow("Edit or add a post-mortem")
	b.Fill("postmortem", "A cable.")
	b.Follow("Save incident")
	b.Follow("Acme")
	b.Review("page-overview")
	b.Follow("Subscribers")
	b.Fill("to", "https://hooks.example.test/secret")
	b.Follow("Add subscriber")
	b.See("Webhook at hooks.example.test")
	b.Review("page-subscribers")
	b.Follow("Sharing")
	b.Fill("domain", domain)
	b.Follow("Save domain")
	b.See("stillup-verification=")
	b.Review("page-sharing")

	b.Follow("Status pages")
	b.Review("page-list")

	b.Open("/maintenance/new?monitor=" + api.String())
	b.Fill("title", "Upgrade")
	b.Review("maintenance-form")
	b.Follow("Save maintenance")
	b.Review("maintenance-list")
	b.Open("/status/acme")
	b.See("Maintenance in progress")
	b.See("post-mortem")
}
