package app

import (
	"testing"

	"stillup/internal/testenv/browser"
)

func TestAccountPagesInABrowser(t *testing.T) {
	site := newInstance(t)
	b := browser.New(t, site.url)

	b.Open("/")
	b.Fill("email", "owner@example.test")
	b.Fill("password", "short")
	b.Follow("Create account")
	b.See("Must have at least 8 characters")
	b.Review("signup-refused")
	b.Fill("password", testPassword)
	b.Follow("Create account")

	b.Open("/settings")
	b.Review("settings-account")
	b.Follow("Workspace")
	b.Fill("name", "Operations")
	b.Follow("Save")
	b.See("Workspace renamed.")
	b.Review("settings-workspace")

	b.Follow("API keys")
	b.Fill("name", "Deploy script")
	b.Follow("Create key")
	if _, err := site.services.Accounts.Authenticate(t.Context(), b.Text("#new-key code")); err != nil {
		t.Errorf("the key that was shown does not work: %v", err)
	}
	b.Review("settings-keys")

	b.Follow("Members")
	b.Follow("Invite")
	invitation := b.Text("#invitation-link code")
	b.Click(".who summary")
	b.Follow("Sign out")
	b.Review("login")
	b.Follow("Forgot your password?")
	b.See("Email is not configured")
	b.Review("forgot")

	b.Open(invitation)
	b.Review("join")
	b.Fill("email", "colleague@example.test")
	b.Fill("password", testPassword)
	b.Follow("Join the workspace")
	b.See("Operations")
	b.Open("/settings/api-keys")
	b.See("needs the admin role")
	b.Review("forbidden")
	b.Click(".who summary")
	b.Follow("Sign out")

	b.SignIn("owner@example.test", testPassword)
	b.Open("/settings/members")
	b.See("colleague@example.test")
	b.Review("settings-members")
}

func TestTheSidebarOpensOnAPhoneWithoutJavaScript(t *testing.T) {
	b := browser.New(t, newInstance(t).url)
	b.DisableScripts()
	b.SignUp("owner@example.test", testPassword)
	b.UsePhone()
	b.Until(`!document.querySelector(".sidebar").checkVisibility()`)
	b.Press("Menu")
	b.Follow("Channels")
	b.See("Channels are where alerts are sent.")
}
