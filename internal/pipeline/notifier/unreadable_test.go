package notifier_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	m "stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/service/channels"
	oncallservice "stillup/internal/service/oncall"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
)

func exec(r *rig.Rig, sql string, args ...any) {
	rig.Must(r.Store.Pool.Exec(r.T.Context(), sql, args...))
}

// corruptAlerts makes the monitor's stored alerts valid JSON of the wrong shape.
func corruptAlerts(r *rig.Rig, monitorID uuid.UUID) {
	exec(r, `UPDATE deliveries SET alert = '[]' WHERE monitor_id = $1`, monitorID)
}

func wantFailed(r *rig.Rig, query channels.DeliveryQuery, cause string) {
	r.T.Helper()
	got := rig.Must(r.Channels.Deliveries(r.T.Context(), r.Who, query)).Items[0]
	if got.Status != channels.Failed || !strings.Contains(got.Error, cause) {
		r.T.Errorf("the delivery is %s with the error %q, want it failed with %q", got.Status, got.Error, cause)
	}
}

func TestAnUnreadableAlertFailsAloneAndDoesNotBreakItsChannel(t *testing.T) {
	for _, typeName := range []string{"webhook", "ntfy"} {
		t.Run(typeName, func(t *testing.T) {
			r := rig.New(t)
			server, channelID := vendor(r, typeName)
			ids := createMonitors(r, 2)
			r.Runs(ids[0], m.Failed)
			r.Runs(ids[1], m.Failed)
			// The unreadable alert is sent last, so a later success cannot hide that it broke the channel.
			exec(r, `UPDATE deliveries SET seq = seq + 100 WHERE monitor_id = $1`, ids[0])
			corruptAlerts(r, ids[0])
			drain(r)

			if got := texts(server); len(got) != 1 || !strings.Contains(got[0], "site 1 is down") {
				t.Errorf("got %q", got)
			}
			wantFailed(r, channels.DeliveryQuery{MonitorID: ids[0]}, "alert cannot be read")
			if reason := rig.Must(r.Channels.Get(t.Context(), r.Who, channelID)).BrokenReason; reason != "" {
				t.Errorf("the channel is marked as broken: %s", reason)
			}
		})
	}
}

func TestADigestLeavesOutAnUnreadableAlert(t *testing.T) {
	r := rig.New(t)
	phone, _ := vendor(r, "ntfy")
	ids := createMonitors(r, 9)
	reportAll(r, ids[:1], m.Failed)
	reportAll(r, ids[1:], m.Failed)
	corruptAlerts(r, ids[4])
	drain(r)

	if got := texts(phone); len(got) != 2 || !strings.Contains(got[1], "7 monitors down") {
		t.Errorf("got %q", got)
	}
	wantFailed(r, channels.DeliveryQuery{MonitorID: ids[4]}, "alert cannot be read")
}

func TestUnreadableDigestStateIsReset(t *testing.T) {
	r := rig.New(t)
	phone, channelID := vendor(r, "ntfy")
	exec(r, `UPDATE channels SET storm = '[]' WHERE id = $1`, channelID)
	reportAll(r, createMonitors(r, 2), m.Failed)
	if got := texts(phone); len(got) != 2 {
		t.Errorf("got %q", got)
	}
}

func TestAChannelWithUnreadableSettingsIsReportedThroughTheOthers(t *testing.T) {
	for name, corruption := range map[string]string{"undecryptable": "config = 'garbage'", "of an unknown type": "type = 'pigeon'"} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			_, corrupt := vendor(r, "slack")
			hooks, working := r.Webhook()
			exec(r, "UPDATE channels SET "+corruption+" WHERE id = $1", corrupt)
			r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
			r.Check(r.Notifier.Deliver(t.Context(), t.Context(), working))
			drain(r)

			r.WantAlerts(hooks, m.EventDown, m.EventBroken)
			wantFailed(r, channels.DeliveryQuery{ChannelID: corrupt}, "settings cannot be read")
		})
	}
}

// addPolicy adds a policy of one step that notifies a new webhook and the rotations.
func addPolicy(r *rig.Rig, name string, delayMinutes int, rotations ...uuid.UUID) (*inbox.Hooks, uuid.UUID) {
	hooks, channelID := r.Webhook()
	exec(r, `UPDATE channels SET all_monitors = false WHERE id = $1`, channelID)
	step := oncall.Step{DelayMinutes: delayMinutes, Channels: []uuid.UUID{channelID}, Rotations: rotations}
	spec := oncallservice.PolicySpec{Name: name, AllMonitors: true, Escalation: oncall.Escalation{Steps: []oncall.Step{step}}}
	return hooks, rig.Must(r.OnCall.CreatePolicy(r.T.Context(), r.Who, spec)).ID
}

// unreadableSpecs are the two ways in which a stored policy or rotation can be unusable.
var unreadableSpecs = map[string]string{"of the wrong shape": `[]`, "empty": `{"all_monitors": true}`}

func TestAnUnreadablePolicyDoesNotLoseTheAlert(t *testing.T) {
	for name, spec := range unreadableSpecs {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			routed, _ := r.Webhook()
			_, corrupt := addPolicy(r, "Corrupt", 0)
			escalated, _ := addPolicy(r, "Working", 0)
			exec(r, `UPDATE escalation_policies SET spec = $2 WHERE id = $1`, corrupt, spec)
			r.Runs(r.Monitor("shop"), m.Failed, m.Failed)

			r.WantAlerts(routed, m.EventDown)
			r.WantAlerts(escalated, m.EventDown)
		})
	}
}

func TestAnEscalationWaitsWhileItsPolicyIsUnreadable(t *testing.T) {
	r := rig.New(t)
	waiting, corrupt := addPolicy(r, "Corrupt", 1)
	working, _ := addPolicy(r, "Working", 1)
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	exec(r, `UPDATE escalation_policies SET spec = jsonb_build_array(spec) WHERE id = $1`, corrupt)
	r.Advance(time.Minute)
	r.Check(r.Notifier.Escalate(t.Context()))

	r.WantAlerts(working, m.EventDown)
	r.WantAlerts(waiting)
	if rig.Must(r.Store.AnyEscalationDue(t.Context(), r.Now())) {
		t.Error("the escalation is still due")
	}

	exec(r, `UPDATE escalation_policies SET spec = spec->0 WHERE id = $1`, corrupt)
	r.Advance(5 * time.Minute)
	r.Check(r.Notifier.Escalate(t.Context()))
	r.WantAlerts(waiting, m.EventDown)
}

func TestAStepSkipsAnUnreadableRotationAndSaysSo(t *testing.T) {
	for name, spec := range unreadableSpecs {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			rotation := uuid.New()
			exec(r, `INSERT INTO rotations (id, workspace_id, name, spec, review_at, created_at) VALUES ($1, $2, 'Primary', $3, $4, $4)`,
				rotation, r.Who.WorkspaceID, spec, r.Now())
			hooks, _ := addPolicy(r, "Production", 0, rotation)
			id := r.Monitor("shop")
			r.Runs(id, m.Failed, m.Failed)

			r.WantAlerts(hooks, m.EventDown)
			var timeline string
			for _, entry := range rig.Must(r.Incidents.Get(t.Context(), r.Who, r.Get(id).IncidentID)).Timeline {
				timeline += entry.Text + "\n"
			}
			if !strings.Contains(timeline, "The rotation Primary cannot be read.") {
				t.Errorf("the timeline says:\n%s", timeline)
			}
		})
	}
}

func TestRemindersContinueBesideAChannelWithUnreadableSettings(t *testing.T) {
	r := rig.New(t)
	_, corrupt := r.Webhook()
	hooks, _ := r.Webhook()
	exec(r, `UPDATE channels SET remind_minutes = 1, events = '{monitor.down}'`)
	exec(r, `UPDATE channels SET config = 'garbage' WHERE id = $1`, corrupt)
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	r.Advance(time.Minute)
	r.Check(r.Notifier.Remind(t.Context()))
	r.WantAlerts(hooks, m.EventDown, m.EventReminder)
}

func TestDeliverReturnsADatabaseErrorWithTheChannelID(t *testing.T) {
	r := rig.New(t)
	_, channelID := r.Webhook()
	r.Runs(r.Monitor("shop"), m.Failed, m.Failed)
	exec(r, `ALTER TABLE delivery_attempts ADD CHECK (false)`)
	err := r.Notifier.Deliver(t.Context(), t.Context(), channelID)
	if err == nil || !strings.Contains(err.Error(), channelID.String()) {
		t.Errorf("got %v", err)
	}
}
