package channels_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"stillup/internal/channel"
	m "stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/service"
	"stillup/internal/service/channels"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/vendors"
)

func vendor(r *rig.Rig, typeName string, routing ...channels.Routing) (*vendors.Server, uuid.UUID) {
	server := vendors.Start(r.T, typeName)
	spec := channels.ChannelSpec{Type: typeName, Config: server.Config(), Routing: append(routing, channels.Routing{AllMonitors: true})[0]}
	return server, rig.Must(r.Channels.Create(r.T.Context(), r.Who, spec)).ID
}

func texts(server *vendors.Server) (all []string) {
	for _, message := range server.Messages() {
		all = append(all, message.Text)
	}
	return all
}

// drain delivers for long enough that no vendor's rate holds anything back.
func drain(r *rig.Rig) {
	for range 3 {
		r.Deliver()
		r.Advance(30 * time.Second)
	}
}

func failWith(r *rig.Rig, id uuid.UUID, cause string) {
	for range 2 {
		r.Advance(time.Second)
		result := r.Result(id, "local", m.Failed)
		result.Error = cause
		r.Evaluate(result)
	}
}

func TestAwkwardAlertsOnEveryChannel(t *testing.T) {
	mailbox := inbox.StartMail(t)
	r := rig.New(t, "SMTP_URL="+mailbox.URL)
	rig.Must(r.Channels.Create(t.Context(), r.Who, channels.ChannelSpec{Type: "email", Config: &channel.Email{To: "ops@example.test"}, Routing: channels.Routing{AllMonitors: true}}))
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

	for _, row := range []struct {
		name string
		do   func()
		want [][]string // what each new message holds
	}{
		{"markup stays text and mentions nobody", func() { failWith(r, r.Monitor(awkward), "one\n<!channel> & <users/all> [x](y)") },
			[][]string{{awkward + " is down", "one <!channel> & <users/all> [x](y)", "local"}}},
		{"an error of 10 KB is cut and crowds out nothing", func() { failWith(r, r.Monitor("long"), strings.Repeat("é<😀&", 1300)) },
			[][]string{{"long is down", "é<😀&é", "local"}}},
		{"down and up wait for an unreachable channel, in order", func() {
			refuse(http.StatusServiceUnavailable)
			r.Runs(r.Monitor("shop"), m.Failed, m.Failed, m.Good)
			drain(r)
			refuse(0)
		}, [][]string{{"shop is down"}, {"shop is up again", "Down for: 20 s"}}},
		{"a restart while down repeats nothing", func() {
			id := r.Monitor("api")
			r.Runs(id, m.Failed, m.Failed)
			drain(r)
			r.Services = rig.Must(service.New(r.Config, r.Store, r.Metrics))
			r.Runs(id, m.Failed, m.Failed)
		}, [][]string{{"api is down"}}},
		{"our own network failing is no outage", func() { r.Runs(r.Monitor("blog"), m.Good, m.Abstained, m.Abstained, m.Abstained) }, nil},
	} {
		row.do()
		drain(r)
		for name, read := range shown {
			fresh := read()[seen[name]:]
			seen[name] += len(fresh)
			if len(fresh) != len(row.want) {
				t.Errorf("%s: %s got %d messages, want %d", row.name, name, len(fresh), len(row.want))
				continue
			}
			for i, wanted := range row.want {
				if name == "pagerduty" && i == 1 {
					wanted = []string{"resolve"}
				}
				for _, part := range wanted {
					if !strings.Contains(fresh[i], part) {
						t.Errorf("%s: %s lacks %q in %.300q", row.name, name, part, fresh[i])
					}
				}
			}
		}
	}
}

func TestPagerDutyIsLeftWithNothingTriggered(t *testing.T) {
	r := rig.New(t)
	pager, _ := vendor(r, "pagerduty", channels.Routing{AllMonitors: true, Events: []string{"monitor.down", "monitor.flapping"}})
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
		id := r.Monitor(name)
		for i, want := range []string{"trigger", "resolve"} {
			steps[i](id)
			r.Deliver()
			if all := pager.Messages(); !strings.HasPrefix(all[len(all)-1].Text, want) || all[len(all)-1].Key != "stillup-"+id.String() {
				t.Errorf("a monitor that %s ends on %+v, want %s", name, all[len(all)-1].Text, want)
			}
		}
	}
}

func TestASecretDoesNotFollowAChannelToAnotherServer(t *testing.T) {
	r := rig.New(t)
	const elsewhere = "http://127.0.0.1:9"
	for name, field := range map[string]string{"telegram": "config.token", "webhook": "config.headers"} {
		_, id := vendor(r, name)
		spec := rig.Must(r.Channels.Get(t.Context(), r.Who, id)).ChannelSpec
		switch config := spec.Config.(type) {
		case *channel.Telegram:
			config.Server = elsewhere
		case *channel.Webhook:
			config.URL = elsewhere
		}
		if _, err := r.Channels.Update(t.Context(), r.Who, id, spec); fault.As(err) == nil || fault.As(err).Fields.Cause(field) == "" {
			t.Errorf("got %v, want %s asked for again", err, field)
		}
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
	r.Check(r.Notifier.Deliver(t.Context(), t.Context(), webhook)) // alerts about different things have no order of their own
	drain(r)
	r.Runs(id, m.Good)
	drain(r)
	r.WantAlerts(hooks, m.EventDown, m.EventBroken, m.EventUp)
	if data := hooks.All()[1].Data; data.Title != "Alerts are not reaching Slack" || !strings.Contains(data.Cause, "no_service") {
		t.Errorf("got %+v", data)
	}
}

func TestAnOldDownSentAgainKeepsItsIDAndIsFollowedByTheRecovery(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	id := r.Monitor("shop")
	hooks.Answer(http.StatusForbidden)
	r.Runs(id, m.Failed, m.Failed)
	r.Deliver()
	hooks.Answer(http.StatusOK)
	r.Runs(id, m.Good)
	r.Deliver()
	log := deliveries(r)
	if _, err := r.Channels.Resend(t.Context(), r.Who, log[0].ID); !fault.Is(err, fault.CodeConflict) {
		t.Errorf("sending a delivered one again: %v", err)
	}
	if _, err := r.Channels.Resend(t.Context(), r.Workspace(false), log[1].ID); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("from another workspace: %v", err)
	}
	rig.Must(r.Channels.Resend(t.Context(), r.Who, log[1].ID))
	r.WantAlerts(hooks, m.EventUp, m.EventDown, m.EventUp)
	if hooks.All()[1].ID != hooks.Refused()[0].ID {
		t.Error("its id changed")
	}
}

func TestPaidMessagesStopAtTheCapUntilTheNextMonth(t *testing.T) {
	r := rig.New(t)
	sms, id := vendor(r, "sms")
	r.Check(r.Channels.SetPaidCap(t.Context(), r.Who, channels.PaidCap{MonthlyCap: 2}))
	send := func() channels.Delivery { return rig.Must(r.Channels.SendTest(t.Context(), r.Who, id)) }
	sms.Refuse(http.StatusBadRequest, `{"code": 21211}`)
	send() // a refused one is not billed
	sms.Refuse(0, "")
	send()
	send()
	if third := send(); !strings.Contains(third.Error, "cap") || len(sms.Messages()) != 2 {
		t.Errorf("%d were sent, and the third got %q", len(sms.Messages()), third.Error)
	}
	r.Advance(17 * 24 * time.Hour)
	if send().Status != channels.Delivered || rig.Must(r.Channels.PaidMessages(t.Context(), r.Who)).Used != 1 {
		t.Error("February does not start afresh")
	}
}

func TestARecoveryReachesAChannelThatIsNoLongerRouted(t *testing.T) {
	r := rig.New(t)
	hooks, channelID := r.Webhook()
	id := r.Monitor("shop")
	r.Runs(id, m.Failed, m.Failed)
	spec := rig.Must(r.Channels.Get(t.Context(), r.Who, channelID)).ChannelSpec
	spec.AllMonitors = false
	rig.Must(r.Channels.Update(t.Context(), r.Who, channelID, spec))
	r.Runs(id, m.Good, m.Failed, m.Failed, m.Good)
	r.WantAlerts(hooks, m.EventDown, m.EventUp)
}
