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

func send(t *testing.T, smtpURL string, message email.Email) error {
	t.Helper()
	sender, err := email.NewSender(smtpURL, "", "http://127.0.0.1:8080", nil)
	if err != nil {
		t.Fatal(err)
	}
	return sender.Send(t.Context(), message)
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
		server   inbox.EmailOptions
		url      string
		delivers bool
	}{
		"a relay without login": {server: inbox.EmailOptions{}, url: "smtp://ADDR", delivers: true},
		"a relay with login":    {server: inbox.EmailOptions{Password: "p@ss"}, url: "smtp://me:p%40ss@ADDR", delivers: true},
		"STARTTLS":              {server: inbox.EmailOptions{TLS: trusted, Password: "p"}, url: "smtp://me:p@ADDR?ca=" + caFile, delivers: true},
		"implicit TLS": {
			server: inbox.EmailOptions{TLS: trusted, Implicit: true, Password: "p"},
			url:    "smtps://me:p@ADDR?ca=" + caFile, delivers: true,
		},
		"required TLS is absent": {server: inbox.EmailOptions{}, url: "smtp://ADDR?tls=starttls"},
		"an untrusted server":    {server: inbox.EmailOptions{TLS: stranger}, url: "smtp://ADDR?ca=" + caFile},
		"a wrong password":       {server: inbox.EmailOptions{Password: "p"}, url: "smtp://me:hunter2@ADDR"},
	} {
		t.Run(name, func(t *testing.T) {
			server := inbox.StartEmail(t, tc.server)
			err := send(t, strings.Replace(tc.url, "ADDR", server.Addr, 1), email.Email{To: "you@example.test", Subject: "Hello"})
			got := server.All()
			switch {
			case tc.delivers && (err != nil || len(got) != 1 || got[0].Encrypted != (tc.server.TLS != nil)):
				t.Errorf("got %v and %+v", err, got)
			case !tc.delivers && (err == nil || len(got) > 0 || email.Permanent(err) || strings.Contains(err.Error(), "hunter2")):
				t.Errorf("want a failure that is retried, got %v", err)
			}
		})
	}
}

func TestOnlyARefusedRecipientIsPermanent(t *testing.T) {
	server := inbox.StartEmail(t)
	for to, permanent := range map[string]bool{"unknown@example.test": true, "busy@example.test": false} {
		t.Run(to, func(t *testing.T) {
			if err := send(t, server.URL, email.Email{To: to}); err == nil || email.Permanent(err) != permanent {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestTextStaysText(t *testing.T) {
	server := inbox.StartEmail(t)
	const hostile = "café <b>\r\nBcc: other@example.test"
	if err := send(t, server.URL, email.Email{To: "you@example.test", Subject: hostile, Brand: hostile, Title: hostile}); err != nil {
		t.Fatal(err)
	}
	got := server.All()[0]
	if got.Subject != "café <b> Bcc: other@example.test" || got.Header.Get("Bcc") != "" ||
		strings.Contains(got.HTML, "<b>") || !strings.Contains(got.Text, "café <b>") {
		t.Errorf("got %+v", got)
	}
}
