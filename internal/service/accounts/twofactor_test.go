package accounts

import (
	"errors"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

// withTwoFactor returns what the owner's authenticator shows, and their recovery codes.
func (f *fixture) withTwoFactor() (code func() string, recovery []string) {
	session := f.signUp("owner@example.test")
	session.Verified = true
	enrolment, err := f.BeginTwoFactor(session, "")
	f.ok(err)
	code = func() string {
		digits, err := totp.GenerateCode(enrolment.Key.Secret(), f.now)
		f.ok(err)
		return digits
	}
	recovery, err = f.EnableTwoFactor(f.t.Context(), session, enrolment.Ticket, code(), password)
	f.ok(err)
	f.now = f.now.Add(time.Minute)
	return code, recovery
}

func (f *fixture) challenge(token string, err error) string {
	f.t.Helper()
	needed, ok := errors.AsType[*CodeNeeded](err)
	if !ok || token != "" {
		f.t.Fatalf("got session %q and %v, want to be asked for a code", token, err)
	}
	return needed.Challenge
}

func TestACodeWorksOnceAndGuessesAreLimited(t *testing.T) {
	f := newFixture(t, Options{})
	code, recovery := f.withTwoFactor()
	challenge := f.challenge(f.Login(t.Context(), "owner@example.test", password, home))
	for _, once := range []string{code(), recovery[0]} {
		f.enter(f.AnswerChallenge(t.Context(), challenge, once, home))
		f.refused(errOf(f.AnswerChallenge(t.Context(), challenge, once, home)), fault.CodeInvalid)
	}
	for range codeGuesses.Max - 2 {
		f.refused(errOf(f.AnswerChallenge(t.Context(), challenge, "wrong", home)), fault.CodeInvalid)
	}
	f.refused(errOf(f.AnswerChallenge(t.Context(), challenge, recovery[1], home)), fault.CodeTooMany)
}

func TestRecoveryKeepsTwoFactorAuthenticationUnlessAskedToDisableIt(t *testing.T) {
	f := newFixture(t, Options{})
	code, _ := f.withTwoFactor()
	stale := f.challenge(f.Login(t.Context(), "owner@example.test", password, home))
	reset := func(drop bool) (string, error) {
		recovery, err := f.Recover(t.Context(), "", drop)
		f.ok(err)
		return f.ResetPassword(t.Context(), tokenIn(recovery.Link), "another password", home)
	}
	f.challenge(reset(false))
	f.refused(errOf(f.AnswerChallenge(t.Context(), stale, code(), home)), fault.CodeUnauthorized)
	f.enter(reset(true))
}

func TestAWorkspaceEmailsStrangersOnlyOnceItsOwnerIsConfirmed(t *testing.T) {
	f := newFixture(t, Options{})
	f.signUp("operator@example.test")
	workspace := f.signUp("tenant@example.test").Actor.WorkspaceID
	f.ok(limits.TakeEmailQuota(t.Context(), f.store, workspace, "tenant@example.test"))
	f.refused(limits.TakeEmailQuota(t.Context(), f.store, workspace, "stranger@example.test"), fault.CodeForbidden)
	f.ok(f.Verify(t.Context(), tokenIn(f.lastEmail().Links[0].URL)))
	f.ok(limits.TakeEmailQuota(t.Context(), f.store, workspace, "stranger@example.test"))
}
