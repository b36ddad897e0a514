package notifier_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	m "stillup/internal/domain/monitor"
	"stillup/internal/service"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/vendors"
)

func failWith(r *rig.Rig, id uuid.UUID, cause string) {
	for range 2 {
		r.Advance(time.Second)
		result := r.Result(id, "local", m.Failed)
		result.Error = cause
		r.Evaluate(result)
	}
}

func TestAwkwardAlertsOnEveryChannel(t *testing.T) {
	mailbox := inbox.StartEmail(t)
	r := rig.New(t, "SMTP_URL="+mailbox.URL)
	rig.Must(r.Channels.Create(t.Context(), r.Who, channels.ChannelSpec{
		Type:    "email",
		Config:  &channel.Email{To: "ops@example.test"},
		Routing: channels.Routing{AllMonitors: true},
	}))
	shown := map[string]func() []string{"email": func() (all []string) {
		for _, message := range mailbox.All() {
			all = append(all, message.Text)
		}
		return all
	}}
	var servers []*vendors.Server
	for _, kind := range channel.Types()[1:] {
		server, _ := vendor(r, kind.Name)
		servers = append(servers, server)
		shown[kind.Name] = func() []string { return texts(server) }
	}
	refuse := func(status int) {
		for _, server := range servers {
			server.Refuse(status, "")
		}
	}
	const awkward = `a_b *c* <d> "e" @everyone`
	seen := map[string]int{}

	// The steps share one instance and run in order.
	for _, row := range []struct {
		name string
		do   func()
		want [][]string // what each new message holds
	}{
		{
			name: "markup stays text and mentions nobody",
			do:   func() { failWith(r, r.Monitor(awkward), "one\n<!channel> & <users/all> [x](y)") },
			want: [][]string{{awkward + " is down", "one <!channel> & <users/all> [x](y)", "local"}},
		},
		{
			name: "an error of 10 KB is cut and crowds out nothing",
			do:   func() { failWith(r, r.Monitor("long"), strings.Repeat("é<😀&", 1300)) },
			want: [][]string{{"long is down", "é<😀&é", "local"}},
		},
		{name: "down and up wait for an unreachable channel, in order", do: func() {
			refuse(http.StatusServiceUnavailable)
			r.Runs(r.Monitor("shop"), m.Failed, m.Failed, m.Good)
			drain(r)
			refuse(0)
		}, want: [][]string{{"shop is down"}, {"shop is up again", "Down for: 20 s"}}},
		{name: "a restart while down repeats nothing", do: func() {
			id := r.Monitor("api")
			r.Runs(id, m.Failed, m.Failed)
			drain(r)
			r.Services = rig.Must(service.New(r.Config, r.Store, r.Metrics))
			r.Runs(id, m.Failed, m.Failed)
		}, want: [][]string{{"api is down"}}},
		{name: "our own network failing is no outage", do: func() {
			r.Runs(r.Monitor("blog"), m.Good, m.Abstained, m.Abstained, m.Abstained)
		}},
	} {
		row.do()
		drain(r)
		t.Run(row.name, func(t *testing.T) {
			for name, read := range shown {
				fresh := read()[seen[name]:]
				seen[name] += len(fresh)
				if len(fresh) != len(row.want) {
					t.Errorf("%s got %d messages, want %d", name, len(fresh), len(row.want))
					continue
				}
				for i, wanted := range row.want {
					if name == "pagerduty" && i == 1 {
						wanted = []string{"resolve"}
					}
					for _, part := range wanted {
						if !strings.Contains(fresh[i], part) {
							t.Errorf("%s lacks %q in %.300q", name, part, fresh[i])
						}
					}
				}
			}
		})
	}
}

func TestPagerDutyIsLeftWithNothingTriggered(t *testing.T) {
	r := rig.New(t)
	pager, _ := vendor(r, "pagerduty", "monitor.down", "monitor.flapping")
	flap := func(id uuid.UUID) {
		for range 5 {
			r.Runs(id, m.Failed, m.Failed, m.Good)
		}
	}
	pause := func(id uuid.UUID) { r.Check(r.Monitors.SetPaused(t.Context(), r.Who, []uuid.UUID{id}, true)) }
	down := func(id uuid.UUID) { r.Runs(id, m.Failed, m.Failed) }
	for name, steps := range map[string][2]func(uuid.UUID){
		"recovers":   {down, func(id uuid.UUID) { r.Runs(id, m.Good) }},
		"is paused":  {down, pause},
		"is deleted": {down, func(id uuid.UUID) { r.Check(r.Monitors.Delete(t.Context(), r.Who, []uuid.UUID{id})) }},
		"flaps and settles": {flap, func(id uuid.UUID) {
			r.Advance(time.Hour)
			r.Runs(id, m.Good)
		}},
		"is paused flapping": {flap, pause},
	} {
		t.Run(name, func(t *testing.T) {
			id := r.Monitor(name)
			for i, want := range []string{"trigger", "resolve"} {
				steps[i](id)
				r.Deliver()
				all := pager.Messages()
				last := all[len(all)-1]
				if !strings.HasPrefix(last.Text, want) || last.Key != "stillup-"+id.String() {
					t.Errorf("the last message is %q with the key %s, want %s", last.Text, last.Key, want)
				}
			}
		})
	}
}

func TestRetryAfterHoldsTheWholeChannelAndNoOther(t *testing.T) {
	r := rig.New(t)
	slack, _ := vendor(r, "slack")
	hooks, _ := r.Webhook()
	slack.Refuse(http.StatusTooManyRequests, "", "Retry-After", "120")
	r.Runs(r.Monitor("a"), m.Failed, m.Failed)
	r.Deliver()
	r.Runs(r.Monitor("b"), m.Failed, m.Failed)
	r.WantAlerts(hooks, m.EventDown, m.EventDown)
	if slack.Requests() != 1 {
		t.Errorf("%d requests within the wait", slack.Requests())
	}
	slack.Refuse(0, "")
	r.Advance(100 * time.Second)
	drain(r)
	if len(slack.Messages()) != 2 {
		t.Errorf("after the wait: %q", texts(slack))
	}
}

func TestABrokenChannelIsReportedOnceThroughTheOthers(t *testing.T) {
	r := rig.New(t)
	slack, _ := vendor(r, "slack")
	hooks, webhook := r.Webhook()
	slack.Refuse(http.StatusNotFound, "no_service")
	id := r.Monitor("shop")
	r.Runs(id, m.Failed, m.Failed)
	r.Check(r.Notifier.Deliver(t.Context(), t.Context(), webhook)) // Alerts about different subjects have no fixed order.
	drain(r)
	r.Runs(id, m.Good)
	drain(r)
	r.WantAlerts(hooks, m.EventDown, m.EventBroken, m.EventUp)
	if data := hooks.All()[1].Data; data.Title != "Alerts are not reaching Slack" || !strings.Contains(data.Cause, "no_service") {
		t.Errorf("got %+v", data)
	}
}
