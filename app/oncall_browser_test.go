package app

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"stillup/internal/channel"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/vendors"
)

func TestATeamSetsUpOnCallAndHandlesAnOutage(t *testing.T) {
	site, b := newRunningInstance(t)
	ctx := t.Context()
	who := site.owner()
	hooks := inbox.StartHooks(t)
	twilio := vendors.Start(t, "sms")
	colleague := uuid.New()
	must(site.services.Store.Pool.Exec(ctx, `WITH u AS (INSERT INTO users (id, email, password_hash, created_at) VALUES ($1, 'second@example.test', '', now()))
		INSERT INTO memberships (workspace_id, user_id, role, created_at) VALUES ($2, $1, 'member', now())`, colleague, who.WorkspaceID))
	webhook := must(site.services.Channels.Create(ctx, who, channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL}})).ID
	sms := must(site.services.Channels.Create(ctx, who, channels.ChannelSpec{Type: "sms", Config: twilio.Config()})).ID

	b.Open("/settings/contact-methods")
	b.Fill("via", sms.String())
	b.Fill("address", "+1 415 555 0100")
	b.Press("Add contact method")
	b.Review("contact-methods")
	b.Fill("code", strings.TrimPrefix(twilio.Messages()[0].Text, "Your Stillup code is "))
	b.Press("Confirm")
	b.See("Your alerts will be sent to it")

	b.Open("/on-call/rotations/new")
	b.Fill("name", "Primary")
	b.Fill("period", "daily")
	b.Until(`document.querySelector("#turn-1").value = "` + colleague.String() + `"`)
	b.Review("rotation-form")
	b.Press("Save rotation")
	b.Fill("start", time.Now().AddDate(0, 0, 3).Format(time.DateOnly)+"T12:00")
	b.Fill("end", time.Now().AddDate(0, 0, 6).Format(time.DateOnly)+"T18:00")
	b.Press("Add override")
	b.See("Override added")
	b.Review("rotation")
	rotation := must(site.services.OnCall.Rotations(ctx, who))[0]
	site.visitor().get(strings.TrimPrefix(rotation.CalendarURL, site.url)).is(http.StatusOK, "SUMMARY:second@example.test on call for Primary")

	b.Open("/on-call/policies/new")
	b.Fill("name", "Production")
	b.Click(`[name="steps.0.rotations"]`)
	b.Click(`[name="steps.0.channels"][value="` + webhook.String() + `"]`)
	b.Click("#add_row-steps")
	b.Fill("steps.1.delay_minutes", "10")
	b.Press("Save policy")
	b.See("Must name 1 to 50")
	b.Click(`[name="steps.1.people"][value="` + colleague.String() + `"]`)
	b.Review("policy-form")
	b.Press("Save policy")
	b.See("On call for Primary, Webhook")
	b.Review("on-call")

	must(site.services.Monitors.Create(ctx, who, monitor.Spec{
		Name:          "Checkout",
		FailThreshold: 1,
		Settings:      checkspec.Settings{Type: "http", Target: newTarget(t) + "/broken"},
	}))
	down := hooks.Await("monitor.down")[0]
	b.Open("/incidents/" + down.Data.Incident.ID)
	b.See("step 2 of Production")
	b.Fill("text", "Rolling back <b>now</b>")
	b.Press("Add comment")
	b.See("Rolling back <b>now</b>")
	b.Review("incident-escalating")

	link := strings.TrimPrefix(gjson.GetBytes(down.Body, "data.acknowledge_url").Str, site.url)
	scanner := site.visitor()
	scanner.get(link+"?action=acknowledge").is(http.StatusOK, "Checkout")
	if list := must(site.services.Incidents.List(ctx, who, incidents.Query{})); !list.Items[0].Unacknowledged() {
		t.Fatal("a GET acknowledged the incident")
	}
	b.Open(link)
	b.Review("acknowledge-link")
	scanner.post(link, "action", "acknowledge").is(http.StatusOK, "Acknowledged by Someone on Webhook")
	scanner.post(link, "action", "resolve").is(http.StatusOK, "Resolved")
	hooks.Await("monitor.down", "incident.acknowledged", "incident.closed")

	b.Open("/channels")
	b.Fill("monthly_cap", "50")
	b.Press("Save cap")
	b.See("of 50 sent this month")
	b.Review("channels-paid")
}

func TestOnCallPagesSayWhenEmailCannotReachPeople(t *testing.T) {
	off := newInstance(t).member("owner@example.test")
	on := startWith(t, testenv.Metrics(t), map[string]string{"SMTP_URL": "smtp://127.0.0.1:1"}).member("owner@example.test")
	for _, path := range []string{"/on-call/rotations/new", "/on-call/policies/new", "/settings/contact-methods"} {
		t.Run(path, func(t *testing.T) {
			off.in(t).get(path).is(http.StatusOK, "Email is not configured").lacks("you are emailed")
			on.in(t).get(path).is(http.StatusOK).lacks("Email is not configured")
		})
	}
	on.get("/settings/contact-methods").is(http.StatusOK, "you are emailed at owner@example.test")
}
