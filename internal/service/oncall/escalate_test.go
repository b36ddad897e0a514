package oncall_test

import (
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	m "stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/service/channels"
	"stillup/internal/service/incidents"
	oncallservice "stillup/internal/service/oncall"
	"stillup/internal/testenv"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

func TestMain(main *testing.M) { testenv.Main(main) }

type ids = []uuid.UUID

// hook adds a webhook that no monitor lists.
func hook(r *rig.Rig, routing ...channels.Routing) (*inbox.Hooks, ids) {
	hooks := inbox.StartHooks(r.T)
	spec := channels.ChannelSpec{Type: "webhook", Config: &channel.Webhook{URL: hooks.URL}, Routing: append(routing, channels.Routing{})[0]}
	return hooks, ids{rig.Must(r.Channels.Create(r.T.Context(), r.Who, spec)).ID}
}

func policy(r *rig.Rig, steps ...oncall.Step) {
	spec := oncallservice.PolicySpec{Name: "Production", AllMonitors: true, Escalation: oncall.Escalation{Steps: steps}}
	rig.Must(r.OnCall.CreatePolicy(r.T.Context(), r.Who, spec))
}

func open(r *rig.Rig) []incidents.Incident {
	return rig.Must(r.Incidents.List(r.T.Context(), r.Who, incidents.Query{Open: new(true)})).Items
}

func outage(r *rig.Rig, name string) (monitor, incident uuid.UUID) {
	monitor = r.Monitor(name)
	r.Runs(monitor, m.Failed, m.Failed)
	return monitor, open(r)[0].ID
}

// wait moves the clock and runs the periodic work that is due.
func wait(r *rig.Rig, minutes time.Duration) {
	r.Advance(minutes * time.Minute)
	r.RunIfDue(r.DueWork().Escalations, r.Notifier.Escalate)
	r.RunIfDue(r.DueWork().Reminders, r.Notifier.Remind)
	r.RunIfDue(r.DueWork().Rotations, r.OnCall.HandOver)
	r.Deliver()
}

func timeline(r *rig.Rig, id uuid.UUID) (lines string) {
	for _, entry := range rig.Must(r.Incidents.Get(r.T.Context(), r.Who, id)).Timeline {
		lines += entry.Kind + " " + entry.Author + " " + entry.Text + "\n"
	}
	return lines
}

func TestAnEscalationAdvancesAndRepeatsUntilAcknowledgedAndAllAreNotifiedOfTheRecovery(t *testing.T) {
	r := rig.New(t)
	first, firstID := hook(r, channels.Routing{AllMonitors: true})
	second, secondID := hook(r)
	policy(r, oncall.Step{Channels: firstID}, oncall.Step{DelayMinutes: 5, Channels: secondID})
	monitor, incident := outage(r, "shop")
	r.WantAlerts(first, m.EventDown)
	wait(r, 4)
	r.WantAlerts(second)
	wait(r, 1)
	r.WantAlerts(second, m.EventDown)
	wait(r, 30)
	r.Check(r.OnCall.Acknowledge(t.Context(), r.Who, incident))
	r.Check(r.OnCall.Acknowledge(t.Context(), r.Who, incident))
	wait(r, 60)
	r.Runs(monitor, m.Good)
	r.WantAlerts(first, m.EventDown, m.EventDown, m.EventAcknowledged, m.EventUp)
	r.WantAlerts(second, m.EventDown, m.EventAcknowledged, m.EventUp)
	lines := timeline(r, incident)
	if !strings.Contains(lines, "Step 1 of Production (round 2) calls on Webhook") || strings.Count(lines, "acknowledged owner@") != 1 {
		t.Error(lines)
	}
}

func TestAPolicyCoversItsTagsAndMonitorsAlone(t *testing.T) {
	r := rig.New(t)
	hooks, id := hook(r)
	tagged := r.Monitor("tagged", func(s *m.Spec) { s.Tags = []string{"prod"} })
	picked := r.Monitor("picked")
	spec := oncallservice.PolicySpec{
		Name:       "p",
		Tags:       []string{" PROD"},
		Monitors:   ids{picked},
		Escalation: oncall.Escalation{Steps: []oncall.Step{{Channels: id}}},
	}
	rig.Must(r.OnCall.CreatePolicy(t.Context(), r.Who, spec))
	for _, monitor := range (ids{tagged, picked, r.Monitor("other")}) {
		r.Runs(monitor, m.Failed, m.Failed)
	}
	r.WantAlerts(hooks, m.EventDown, m.EventDown)
	_, err := r.OnCall.CreatePolicy(t.Context(), r.Workspace(false), spec)
	if bad := fault.As(err); bad == nil || bad.Fields.Cause("monitors") == "" || bad.Fields.Cause("steps.0.channels") == "" {
		t.Errorf("another workspace could name ours: %v", err)
	}
}

func TestNoStepFollowsAnAcknowledgementOrARecoveryThatItRaces(t *testing.T) {
	r := rig.New(t)
	hooks, id := hook(r)
	policy(r, oncall.Step{DelayMinutes: 1, Channels: id})
	for round := range 16 {
		monitor, incident := outage(r, string(rune('a'+round)))
		r.Advance(time.Minute)
		good := r.Result(monitor, "local", m.Good)
		before := len(hooks.All())
		end := func() error { return r.OnCall.Acknowledge(t.Context(), r.Who, incident) }
		last := "incident.acknowledged"
		if round%2 == 0 {
			end = func() error {
				return r.Store.InTx(t.Context(), func(tx *db.Tx) error { return r.Evaluator.Results(t.Context(), tx, []m.Result{good}) })
			}
			last = "monitor.up"
		}
		escalate := func() error { return r.Notifier.Escalate(t.Context()) }
		var racers sync.WaitGroup
		for _, racer := range []func() error{escalate, end, escalate} {
			racers.Go(func() {
				if err := racer(); err != nil {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		wait(r, 60)
		if got := hooks.Types()[before:]; len(got) > 0 && !slices.Equal(got, []string{"monitor.down", last}) {
			t.Fatalf("got %v", got)
		}
	}
}

func TestAnAlertThatIsHeldDoesNotEscalate(t *testing.T) {
	r := rig.New(t)
	hooks, id := hook(r)
	parent, _ := outage(r, "router")
	policy(r, oncall.Step{Channels: id})
	r.Runs(r.Monitor("shop", func(s *m.Spec) { s.DependsOn = ids{parent} }), m.Failed, m.Failed)
	wait(r, 60)
	r.WantAlerts(hooks)
}

func TestRemindersAndEscalationPause(t *testing.T) {
	for name, pause := range map[string]func(r *rig.Rig, monitor, incident uuid.UUID, on bool){
		"in a snooze": func(r *rig.Rig, _, incident uuid.UUID, on bool) {
			if on {
				r.Check(r.OnCall.Snooze(r.T.Context(), r.Who, incident, 61))
			}
		},
		"in maintenance": func(r *rig.Rig, monitor, _ uuid.UUID, on bool) {
			r.Check(r.Store.InTx(r.T.Context(), func(tx *db.Tx) error {
				return r.Evaluator.Update(r.T.Context(), tx, ids{monitor}, func(s *evaluator.Subject) { s.Status.Maintenance = on })
			}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			reminded, _ := hook(r, channels.Routing{AllMonitors: true, RemindMinutes: 10})
			called, id := hook(r)
			policy(r, oncall.Step{DelayMinutes: 15, Channels: id})
			monitor, incident := outage(r, "shop")
			wait(r, 10)
			pause(r, monitor, incident, true)
			wait(r, 60)
			r.WantAlerts(reminded, m.EventDown, m.EventReminder)
			r.WantAlerts(called)
			pause(r, monitor, incident, false)
			wait(r, 1)
			r.WantAlerts(called, m.EventDown)
			r.Check(r.OnCall.Acknowledge(t.Context(), r.Who, incident))
			wait(r, 60)
			r.WantAlerts(reminded, m.EventDown, m.EventReminder, m.EventReminder, m.EventAcknowledged)
		})
	}
}

func TestResolvingByHandHidesNeitherThisOutageNorTheNext(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	monitor, incident := outage(r, "shop")
	r.Check(r.OnCall.Resolve(t.Context(), r.Who, incident))
	r.Runs(monitor, m.Failed)
	r.WantState(monitor, m.Down)
	r.WantAlerts(hooks, m.EventDown, m.EventClosed)

	r.Advance(2 * time.Minute)
	r.RunIfDue(r.DueWork().Reviews, r.Evaluator.Review)
	r.WantAlerts(hooks, m.EventDown, m.EventClosed, m.EventDown)
	if err := r.OnCall.Resolve(t.Context(), r.Who, incident); !fault.Is(err, fault.CodeConflict) || len(open(r)) != 1 {
		t.Fatalf("resolving the old one again: %v, with %d open", err, len(open(r)))
	}

	r.Check(r.OnCall.Resolve(t.Context(), r.Who, open(r)[0].ID))
	r.Runs(monitor, m.Good, m.Failed, m.Failed)
	r.WantAlerts(hooks, m.EventDown, m.EventClosed, m.EventDown, m.EventClosed, m.EventDown)
}

func TestOnlyAMemberOfTheWorkspaceCanRespond(t *testing.T) {
	r := rig.New(t)
	_, incident := outage(r, "shop")
	viewer := r.Who
	ctx := t.Context()
	viewer.Role = actor.Viewer
	for who, want := range map[actor.Actor]fault.Code{viewer: fault.CodeForbidden, r.Workspace(false): fault.CodeNotFound} {
		for operation, err := range map[string]error{
			"acknowledge": r.OnCall.Acknowledge(ctx, who, incident),
			"resolve":     r.OnCall.Resolve(ctx, who, incident),
			"comment":     r.OnCall.Comment(ctx, who, incident, "x"),
			"snooze":      r.OnCall.Snooze(ctx, who, incident, 5),
		} {
			t.Run(operation+" as "+string(who.Role), func(t *testing.T) {
				if !fault.Is(err, want) {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}

func TestALinkOpensItsOwnIncidentForAWeek(t *testing.T) {
	r := rig.New(t)
	hooks, _ := r.Webhook()
	_, incident := outage(r, "shop")
	r.Deliver()
	token := path.Base(rig.Must(url.Parse(gjson.GetBytes(hooks.All()[0].Body, "data.acknowledge_url").Str)).Path)
	if grant := rig.Must(r.Channels.OpenLink(t.Context(), token)); !slices.Equal(grant.Incidents, ids{incident}) {
		t.Errorf("got %+v", grant)
	}
	for _, forged := range []string{"", token[:30], token[:30] + "AAAAAAAAAA"} {
		if _, err := r.Channels.OpenLink(t.Context(), forged); !fault.Is(err, fault.CodeNotFound) {
			t.Errorf("%q: %v", forged, err)
		}
	}
	r.Advance(8 * 24 * time.Hour)
	if _, err := r.Channels.OpenLink(t.Context(), token); !fault.Is(err, fault.CodeForbidden) {
		t.Errorf("after eight days: %v", err)
	}
}
