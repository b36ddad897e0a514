package e2e

import (
	"regexp"
	"testing"

	"stillup/internal/testenv/browser"
	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/site"
)

const (
	newcomer         = "newcomer@example.test"
	newcomerPassword = "correct horse"
)

// signUp starts an empty instance with email enabled, and makes its first account in a browser.
func signUp(t *testing.T) (*browser.Browser, *inbox.Email) {
	mailbox := inbox.StartEmail(t)
	b := browser.New(t, serve(t, "STILLUP_ADMIN_EMAIL=", "SMTP_URL="+mailbox.URL).URL)
	b.SignUp(newcomer, newcomerPassword)
	return b, mailbox
}

func TestFromSignUpToAlertAndRecovery(t *testing.T) {
	target := site.Start(t)
	hooks := inbox.StartHooks(t)
	b, mailbox := signUp(t)
	b.Fill("target", target.URL)
	b.Follow("Start monitoring")
	b.Wait(`[data-state="up"]`)
	b.See("p50")
	b.Review("first-monitor")
	b.Follow("Edit")
	b.Fill("interval_seconds", "1")
	b.Follow("Save monitor")

	b.Follow("Channels")
	b.Follow("New channel")
	b.Press("Webhook")
	b.Fill("config.url", hooks.URL)
	b.Follow("Save channel")

	b.Follow("Monitors")
	b.Wait(`tr[data-state="up"]`)
	browser.Eval[bool](b, "window.samePage = true")
	target.Break()
	b.Wait(`tr[data-state="down"]`)
	b.Until(`document.querySelector("link[rel=icon]").href.includes("favicon-down")`)
	hooks.Await("monitor.down")
	if alert := mailbox.Await("is down"); alert.To != newcomer {
		t.Errorf("the alert went to %s", alert.To)
	}

	target.Fix()
	b.Wait(`tr[data-state="up"]`)
	hooks.Await("monitor.down", "monitor.up")
	mailbox.Await("is up again")
	if !browser.Eval[bool](b, "!!window.samePage") {
		t.Error("the list was reloaded")
	}
	b.Follow("Incidents")
	b.Wait("tbody .badge.tone-good")
}

var emailedLink = regexp.MustCompile(`http://\S+token=\S+`)

func TestMailedLinksConfirmAnAddressAndResetAPassword(t *testing.T) {
	b, mailbox := signUp(t)
	b.Open(emailedLink.FindString(mailbox.Await("Confirm your address").Text))
	b.Review("verify")
	b.Follow("Confirm address")
	b.Open("/settings/account")
	b.See("Confirmed")
	b.Click(".who summary")
	b.Follow("Sign out")

	b.Follow("Forgot your password?")
	b.Fill("email", newcomer)
	b.Follow("Send the link")
	link := emailedLink.FindString(mailbox.Await("Reset your password").Text)
	b.Open(link)
	b.Review("reset")
	b.Fill("password", "another password")
	b.Follow("Save and sign in")
	b.See("Password changed.")
	b.Open(link)
	b.See("already been used")
}
