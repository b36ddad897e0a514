package accounts

import (
	"testing"

	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
)

func TestAKeyActsInItsWorkspaceUntilItExpires(t *testing.T) {
	f := newFixture(t, Options{})
	owner := f.signUp("owner@example.test").Actor
	key, err := f.CreateKey(t.Context(), owner, NewKey{Name: "report", ReadOnly: true, Days: 1})
	f.ok(err)
	who, err := f.Authenticate(t.Context(), key)
	if err != nil || len(key) != 32 || who.WorkspaceID != owner.WorkspaceID || who.Role != actor.Viewer {
		t.Errorf("key %q acts as %+v, %v", key, who, err)
	}
	f.now = f.now.AddDate(0, 0, 1)
	f.refused(errOf(f.Authenticate(t.Context(), key)), fault.CodeUnauthorized)
}

func TestOnlyItsOwnAdminsRevokeAKey(t *testing.T) {
	f := newFixture(t, Options{})
	owner := f.signUp("owner@example.test")
	key, err := f.CreateKey(t.Context(), owner.Actor, NewKey{Name: "deploy"})
	f.ok(err)
	keys, err := f.Keys(t.Context(), owner.Actor)
	f.ok(err)
	f.refused(f.RevokeKey(t.Context(), f.signUp("other@example.test").Actor, keys[0].ID), fault.CodeNotFound)
	f.refused(f.RevokeKey(t.Context(), f.colleague(owner, "member@example.test", actor.Member).Actor, keys[0].ID), fault.CodeForbidden)
	f.ok(f.RevokeKey(t.Context(), owner.Actor, keys[0].ID))
	f.refused(errOf(f.Authenticate(t.Context(), key)), fault.CodeUnauthorized)
}

func TestAnInvitationWorksOnceForItsAddress(t *testing.T) {
	f := newFixture(t, Options{})
	owner := f.signUp("owner@example.test")
	guest := f.signUp("guest@example.test")
	other := f.signUp("other@example.test")
	f.refused(f.SwitchWorkspace(t.Context(), guest, owner.Actor.WorkspaceID), fault.CodeNotFound)
	token := f.invitation(owner, guest.Email, actor.Member)
	if message := f.lastEmail(); message.To != guest.Email || tokenIn(message.Links[0].URL) != token {
		t.Errorf("emailed %+v", message)
	}
	f.refused(f.Join(t.Context(), other, token), fault.CodeForbidden)
	f.ok(f.Join(t.Context(), guest, token))
	f.refused(f.Join(t.Context(), guest, token), fault.CodeNotFound)
	f.ok(f.SwitchWorkspace(t.Context(), guest, owner.Actor.WorkspaceID))
}

func TestAnUnconfirmedStrangerCannotEmailInvitations(t *testing.T) {
	f := newFixture(t, Options{})
	f.signUp("owner@example.test")
	_, emailed, err := f.Invite(t.Context(), f.signUp("stranger@example.test"), "guest@example.test", actor.Member)
	if err != nil || emailed || f.lastEmail().To == "guest@example.test" {
		t.Errorf("emailed: %v, %v", emailed, err)
	}
}

func TestAWorkspaceAlwaysHasOneOwner(t *testing.T) {
	f := newFixture(t, Options{})
	session := f.signUp("owner@example.test")
	owner := session.Actor
	admin := f.colleague(session, "admin@example.test", actor.Admin).Actor
	f.refused(f.RemoveMember(t.Context(), owner, owner.UserID), fault.CodeConflict)
	f.refused(f.SetRole(t.Context(), admin, owner.UserID, actor.Viewer), fault.CodeConflict)
	f.refused(f.SetRole(t.Context(), admin, admin.UserID, actor.Owner), fault.CodeInvalid)
	f.refused(f.TransferOwnership(t.Context(), session, admin.UserID, "not the password"), fault.CodeInvalid)
	f.ok(f.TransferOwnership(t.Context(), session, admin.UserID, password))
	members, err := f.Members(t.Context(), owner)
	if err != nil || members[0].Role != "admin" || members[1].Role != "owner" {
		t.Errorf("got %+v, %v", members, err)
	}
}

func TestARemovedMemberLosesAccessAtOnceButKeepsTheAccount(t *testing.T) {
	f := newFixture(t, Options{})
	owner := f.signUp("owner@example.test")
	guest := f.colleague(owner, "guest@example.test", actor.Member)
	f.ok(f.RemoveMember(t.Context(), owner.Actor, guest.Actor.UserID))
	devices, err := f.Devices(t.Context(), guest.Actor)
	if err != nil || len(devices) > 0 {
		t.Errorf("sessions left: %+v, %v", devices, err)
	}
	again := f.enter(f.Login(t.Context(), guest.Email, password, home)).Actor
	if again.WorkspaceID == owner.Actor.WorkspaceID || again.Operator {
		t.Errorf("signed in as %+v", again)
	}
}
