package oncall_test

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"stillup/db"
	"stillup/internal/domain/actor"
	m "stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
	"stillup/internal/service/channels"
	oncallservice "stillup/internal/service/oncall"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/rig"
	"stillup/internal/testenv/vendors"
)

func member(r *rig.Rig, name string) actor.Actor {
	who := r.Who
	who.UserID = db.NewID()
	who.Name = name + "@example.test"
	who.Role = actor.Member
	const insert = `WITH u AS (INSERT INTO users (id, email, password_hash, created_at) VALUES ($1, $2, '', now()))
		INSERT INTO memberships (workspace_id, user_id, role, created_at) VALUES ($3, $1, 'member', now())`
	rig.Must(r.Store.Pool.Exec(r.T.Context(), insert, who.UserID, who.Name, who.WorkspaceID))
	return who
}

func daily(r *rig.Rig, people ...actor.Actor) oncallservice.Rotation {
	spec := oncallservice.RotationSpec{Name: "Primary", Pattern: oncall.Pattern{Period: "daily"}}
	for _, p := range people {
		spec.People = append(spec.People, p.UserID)
	}
	return rig.Must(r.OnCall.CreateRotation(r.T.Context(), r.Who, spec))
}

func TestWhoeverIsOnCallIsNotifiedOfTheirShiftAndOfOutages(t *testing.T) {
	mailbox := inbox.StartEmail(t)
	r := rig.New(t, "SMTP_URL="+mailbox.URL)
	ann := member(r, "ann")
	bob := member(r, "bob")
	rotation := daily(r, ann, bob)
	policy(r, oncall.Step{Rotations: ids{rotation.ID}})
	wait(r, 0)
	wait(r, 20*60)
	wait(r, 60)
	monitor, _ := outage(r, "shop")
	r.Deliver()
	override := oncallservice.OverrideSpec{UserID: ann.UserID, End: r.Now().Add(time.Hour)}
	rig.Must(r.OnCall.AddOverride(t.Context(), r.Who, rotation.ID, override))
	wait(r, 1)
	r.Runs(monitor, m.Good)
	r.Deliver()

	var got []string
	for _, message := range mailbox.All() {
		got = append(got, strings.ReplaceAll(message.To+": "+message.Subject, "@example.test", ""))
	}
	want := []string{
		"ann: ann is now on call for Primary", "bob: bob is now on call for Primary", "bob: shop is down",
		"ann: ann is now on call for Primary", "bob: shop is up again",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if err := r.OnCall.DeleteRotation(t.Context(), r.Who, rotation.ID); !fault.Is(err, fault.CodeConflict) {
		t.Errorf("deleting a rotation in use: %v", err)
	}
}

func TestStepsThatReachNobodyAreNotWaitedFor(t *testing.T) {
	r := rig.New(t)
	hooks, id := hook(r)
	gone := member(r, "gone")
	unreachable := member(r, "ann")
	policy(r,
		oncall.Step{Channels: id, Hours: oncall.Hours{From: "22:00", To: "06:00"}},
		oncall.Step{DelayMinutes: 10, Rotations: ids{daily(r, gone).ID}, People: ids{unreachable.UserID}},
		oncall.Step{DelayMinutes: 10, Channels: id})
	rig.Must(r.Store.Pool.Exec(t.Context(), "DELETE FROM memberships WHERE user_id = $1", gone.UserID))
	_, incident := outage(r, "shop")
	r.WantAlerts(hooks, m.EventDown)
	for _, want := range []string{
		"Step 1 of Production is skipped",
		"Nobody is on call for Primary. ann@example.test has no contact method.",
		"Step 3 of Production calls on",
	} {
		if lines := timeline(r, incident); !strings.Contains(lines, want) {
			t.Errorf("no %q in\n%s", want, lines)
		}
	}
}

func TestAPhoneIsAlertedOnlyOnceVerifiedAndItsLinkActsAsItsOwner(t *testing.T) {
	r := rig.New(t)
	twilio := vendors.Start(t, "sms")
	ctx := t.Context()
	ann := member(r, "ann")
	via := rig.Must(r.Channels.Create(ctx, r.Who, channels.ChannelSpec{Type: "sms", Config: twilio.Config()})).ID
	phone := channels.ContactSpec{Via: via, Address: "\u202a+1 415-555-0100\u202c"}
	if _, err := r.Channels.AddContact(ctx, member(r, "bob"), ann.UserID, phone); !fault.Is(err, fault.CodeForbidden) {
		t.Errorf("a colleague could add one: %v", err)
	}
	contact := rig.Must(r.Channels.AddContact(ctx, ann, ann.UserID, phone))
	policy(r, oncall.Step{People: ids{ann.UserID}})
	outage(r, "shop")
	r.Deliver()
	if len(twilio.Messages()) != 1 {
		t.Fatalf("before the code was entered: %+v", twilio.Messages())
	}
	if _, err := r.Channels.VerifyContact(ctx, ann, contact.ID, "0"); !fault.Is(err, fault.CodeInvalid) {
		t.Errorf("a wrong code: %v", err)
	}
	rig.Must(r.Channels.VerifyContact(ctx, ann, contact.ID, regexp.MustCompile(` \d{6}`).FindString(twilio.Messages()[0].Text)))
	wait(r, 30)

	sms := twilio.Messages()[1]
	token := path.Base(sms.Text)
	grant := rig.Must(r.Channels.OpenLink(ctx, token))
	want := actor.Actor{WorkspaceID: ann.WorkspaceID, UserID: ann.UserID, Name: ann.Name, Role: ann.Role}
	if sms.Key != "+14155550100" || grant.Who != want {
		t.Errorf("%s got a link that acts as %+v", sms.Key, grant.Who)
	}
	rig.Must(r.Store.Pool.Exec(ctx, "DELETE FROM memberships WHERE user_id = $1", ann.UserID))
	if _, err := r.Channels.OpenLink(ctx, token); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("the link outlives its member: %v", err)
	}
}

func TestResettingACalendarEndsItsOldAddress(t *testing.T) {
	r := rig.New(t)
	old := daily(r, member(r, "ann"))
	fresh := rig.Must(r.OnCall.ResetCalendar(t.Context(), r.Who, old.ID))
	read := func(of oncallservice.Rotation) (string, error) {
		return r.OnCall.Calendar(t.Context(), strings.TrimSuffix(path.Base(of.CalendarURL), ".ics"))
	}
	if _, err := read(old); !fault.Is(err, fault.CodeNotFound) {
		t.Errorf("the old URL gives %v", err)
	}
	if !strings.Contains(rig.Must(read(fresh)), "SUMMARY:ann@example.test on call") {
		t.Error("the new URL does not give the calendar")
	}
}
