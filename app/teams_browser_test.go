package app

import (
	"strings"
	"testing"
	"time"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/pquerna/otp/totp"

	"stillup/db/metrics"
	"stillup/internal/testenv/browser"
)

func signOut(b *browser.Browser) {
	b.Click(".who summary")
	b.Follow("Sign out")
}

func TestTwoFactorAuthenticationInABrowser(t *testing.T) {
	b := browser.New(t, newInstance(t).url)
	b.SignUp("owner@example.test", testPassword)
	b.Open("/settings/account")
	b.Follow("Set up")
	b.Review("two-step")
	key := b.Text("#totp-key code")
	b.Fill("code", must(totp.GenerateCode(key, time.Now())))
	b.Fill("password", testPassword)
	b.Follow("Turn on")
	codes := strings.Fields(b.Text("#recovery-codes code"))
	for _, code := range []string{must(totp.GenerateCode(key, time.Now().Add(30*time.Second))), strings.ToUpper(codes[3])} {
		signOut(b)
		b.Fill("email", "owner@example.test")
		b.Fill("password", testPassword)
		b.Follow("Sign in")
		b.Fill("code", "wrong")
		b.Follow("Continue")
		b.See("Is wrong")
		b.Fill("code", code)
		b.Follow("Continue")
	}
	b.Open("/settings/account")
	b.See("9 recovery codes left")
}

func TestAnInvitedPersonJoinsThroughTheProviderInABrowser(t *testing.T) {
	provider := must(mockoidc.Run())
	t.Cleanup(func() { _ = provider.Shutdown() })
	site := startWith(t, must(metrics.Open("", metrics.Retention{})), map[string]string{
		"STILLUP_OIDC_ISSUER": provider.Issuer(), "STILLUP_OIDC_CLIENT_ID": provider.ClientID, "STILLUP_OIDC_CLIENT_SECRET": provider.ClientSecret,
		"STILLUP_OIDC_NAME": "Example ID", "STILLUP_SIGNUP": "invite",
	})
	invitation := site.invite(site.session(site.member("owner@example.test")), "admin")
	b := browser.New(t, site.url)
	signInWithProvider := func(path, subject, email string, verified bool) {
		provider.QueueUser(&mockoidc.MockUser{Subject: subject, Email: email, EmailVerified: verified})
		b.Open(path)
		b.Follow("Continue with Example ID")
	}
	signInWithProvider("/login", "1", "owner@example.test", false)
	b.See("has not verified your email address")
	signInWithProvider("/login", "1", "owner@example.test", true)
	b.See("whose address is not confirmed")
	b.Review("login-provider")
	signInWithProvider("/login", "2", "new@example.test", true)
	b.See("Sign-up is by invitation")
	signInWithProvider("/join?token="+invitation, "2", "New@Example.test", true)
	b.See("owner’s workspace")
	signOut(b)
	signInWithProvider("/login", "3", "new@example.test", true)
	b.See("connected to someone else")
	signInWithProvider("/login?next=/settings/account", "2", "renamed@example.test", true)
	b.See("new@example.test")
	b.See("Connected.")
}

func TestTheOperatorsPagesInABrowser(t *testing.T) {
	site := newInstance(t)
	newTeam(site, "zebra")
	tenant := site.session(site.member("tenant@example.test")).Actor
	b := browser.New(t, site.url)
	b.Open("/")
	b.Review("landing")
	b.SignIn("owner@zebra.test", testPassword)
	b.Open("/operator")
	b.Review("operator")
	b.Open("/operator/workspaces")
	b.Review("operator-workspaces")
	b.Open("/operator/workspaces/" + tenant.WorkspaceID.String())
	b.Fill("monitors", "5")
	b.Follow("Save quotas")
	b.See("of 5")
	b.Review("operator-workspace")
	b.Open("/settings/audit-log")
	b.See("changed the quotas of the workspace")
	b.Review("audit-log")
}
