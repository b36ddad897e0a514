package accounts

import (
	"net/netip"
	"testing"
	"time"

	"stillup/internal/lib/fault"
)

func TestGuessingIsStoppedWithoutLockingTheOwnerOut(t *testing.T) {
	f := newFixture(t, Options{})
	email := f.signUp("owner@example.test").Email
	stranger := Client{Address: netip.MustParseAddr("2001:db8::1")}
	for range failuresByPair.Max {
		f.refused(errOf(f.Login(t.Context(), email, "wrong", stranger)), fault.CodeUnauthorized)
		stranger.Address = stranger.Address.Next()
	}
	f.refused(errOf(f.Login(t.Context(), email, password, stranger)), fault.CodeTooMany)
	f.enter(f.Login(t.Context(), email, password, home))
	f.now = f.now.Add(failuresByPair.Window)
	f.enter(f.Login(t.Context(), email, password, stranger))
}

func TestGoodSignInsAreNotLimited(t *testing.T) {
	f := newFixture(t, Options{})
	email := f.signUp("owner@example.test").Email
	for range failuresByPair.Max + 1 {
		f.enter(f.Login(t.Context(), email, password, home))
	}
}

func TestASessionLastsWhileItIsUsed(t *testing.T) {
	f := newFixture(t, Options{})
	token, err := f.SignUp(t.Context(), SignUp{Email: "owner@example.test", Password: password}, home)
	for range 2 {
		f.now = f.now.Add(SessionIdleLimit - time.Hour)
		f.ok(f.DeleteExpired(t.Context()))
		f.enter(token, err)
	}
	f.now = f.now.Add(SessionIdleLimit)
	f.refused(errOf(f.Session(t.Context(), token)), fault.CodeUnauthorized)
}

func TestChangingThePasswordEndsOtherSessions(t *testing.T) {
	f := newFixture(t, Options{})
	here := f.signUp("owner@example.test")
	f.enter(f.Login(t.Context(), here.Email, password, home))
	f.refused(f.ChangePassword(t.Context(), here, "wrong", "another one"), fault.CodeInvalid)
	f.ok(f.ChangePassword(t.Context(), here, password, "another one"))
	devices, err := f.Devices(t.Context(), here.Actor)
	if err != nil || len(devices) != 1 || devices[0].ID != here.ID {
		t.Errorf("got %+v, %v", devices, err)
	}
	f.refused(errOf(f.Login(t.Context(), here.Email, password, home)), fault.CodeUnauthorized)
}

func TestAResetLinkWorksOnceAndEndsEverySession(t *testing.T) {
	f := newFixture(t, Options{})
	old := f.signUp("owner@example.test")
	f.ok(f.RequestReset(t.Context(), old.Email, home))
	token := tokenIn(f.lastEmail().Links[0].URL)
	fresh := f.enter(f.ResetPassword(t.Context(), token, "another one", home))
	devices, err := f.Devices(t.Context(), old.Actor)
	if err != nil || len(devices) != 1 || devices[0].ID != fresh.ID {
		t.Errorf("got %+v, %v", devices, err)
	}
	f.refused(errOf(f.ResetPassword(t.Context(), token, "a third one", home)), fault.CodeNotFound)
}

func TestAResetLinkExpires(t *testing.T) {
	f := newFixture(t, Options{})
	f.ok(f.RequestReset(t.Context(), f.signUp("owner@example.test").Email, home))
	f.now = f.now.Add(resetLinkLifetime)
	f.refused(f.CheckReset(t.Context(), tokenIn(f.lastEmail().Links[0].URL)), fault.CodeNotFound)
}

func TestAConfirmationLinkConfirmsButCannotReset(t *testing.T) {
	f := newFixture(t, Options{})
	session := f.signUp("owner@example.test")
	token := tokenIn(f.lastEmail().Links[0].URL)
	f.refused(errOf(f.ResetPassword(t.Context(), token, "another one", home)), fault.CodeNotFound)
	f.ok(f.Verify(t.Context(), token))
	if after := f.enter(f.Login(t.Context(), session.Email, password, home)); session.Verified || !after.Verified {
		t.Errorf("confirmed before: %v, after: %v", session.Verified, after.Verified)
	}
}

func TestResetCannotFloodAnAddressNorTellWhetherItIsKnown(t *testing.T) {
	f := newFixture(t, Options{})
	for _, email := range []string{f.signUp("owner@example.test").Email, "nobody@example.test"} {
		for range emailsByRecipient.Max {
			f.ok(f.RequestReset(t.Context(), email, home))
		}
		f.refused(f.RequestReset(t.Context(), email, home), fault.CodeTooMany)
	}
}
