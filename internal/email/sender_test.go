package email_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"stillup/internal/email"
	"stillup/internal/testenv/certs"
	"stillup/internal/testenv/inbox"
)

func send(t *testing.T, smtpURL string, letter email.Email) error {
	t.Helper()
	sender, err := email.NewSender(smtpURL, "", "http://127.0.0.1:8080", nil)
	if err != nil {
		t.Fatal(err)
	}
	return sender.Send(t.Context(), letter)
}

func TestEveryKindOfServerDelivers(t *testing.T) {
	ca := certs.NewCA(t)
	caFile := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(caFile, []byte(ca.PEM()), 0o600); err != nil {
		t.Fatal(err)
	}
	trusted := ca.Issue(t, certs.Spec{}).ServerConfig()
	stranger := certs.NewCA(t).Issue(t, certs.Spec{}).ServerConfig()
	for name, tc := range map[string]struct {
		server   inbox.MailOptions
		url      string
		delivers bool
	}{
		"a relay without login":  {inbox.MailOptions{}, "smtp://ADDR", true},
		"a relay with login":     {inbox.MailOptions{Password: "p@ss"}, "smtp://me:p%40ss@ADDR", true},
		"STARTTLS":               {inbox.MailOptions{TLS: trusted, Password: "p"}, "smtp://me:p@ADDR?ca=" + caFile, true},
		"implicit TLS":           {inbox.MailOptions{TLS: trusted, Implicit: true, Password: "p"}, "smtps://me:p@ADDR?ca=" + caFile, true},
		"required TLS is absent": {inbox.MailOptions{}, "smtp://ADDR?tls=starttls", false},
		"an untrusted server":    {inbox.MailOptions{TLS: stranger}, "smtp://ADDR?ca=" + caFile, false},
		"a wrong password":       {inbox.MailOptions{Password: "p"}, "smtp://me:hunter2@ADDR", false},
	} {
		server := inbox.StartMail(t, tc.server)
		err := send(t, strings.Replace(tc.url, "ADDR", server.Addr, 1), email.Email{To: "you@example.test", Subject: "Hello"})
		got := server.All()
		switch {
		case tc.delivers && (err != nil || len(got) != 1 || got[0].Encrypted != (tc.server.TLS != nil)):
			t.Errorf("%s: %v, %+v", name, err, got)
		case !tc.delivers && (err == nil || len(got) > 0 || email.Permanent(err) || strings.Contains(err.Error(), "hunter2")):
			t.Errorf("%s: want a failure that is retried, got %v", name, err)
		}
	}
}

func TestOnlyARefusedRecipientIsPermanent(t *testing.T) {
	server := inbox.StartMail(t)
	for to, permanent := range map[string]bool{"unknown@example.test": true, "busy@example.test": false} {
		if err := send(t, server.URL, email.Email{To: to}); err == nil || email.Permanent(err) != permanent {
			t.Errorf("%s: %v", to, err)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	server := inbox.StartMail(t)
	const hostile = "café <b>\r\nBcc: other@example.test"
	if err := send(t, server.URL, email.Email{To: "you@example.test", Subject: hostile, Brand: hostile, Title: hostile}); err != nil {
		t.Fatal(err)
	}
	got := server.All()[0]
	if got.Subject != "café <b> Bcc: other@example.test" || got.Header.Get("Bcc") != "" || strings.Contains(got.HTML, "<b>") || !strings.Contains(got.Text, "café <b>") {
		t.Errorf("got %+v", got)
	}
}

func TestAddressesAsPeoplePasteThem(t *testing.T) {
	for typed, want := range map[string]string{
		" Ops@Example.test\n": "ops@example.test", "mailto:ops@example.test": "ops@example.test", "Ops <ops@example.test>": "ops@example.test",
		"": "", "ops": "", "a@example.test, b@example.test": "",
	} {
		if got, err := email.ParseAddress("to", typed); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", typed, got, err)
		}
	}
}
