package probe

import (
	"cmp"
	"io"
	"strings"
	"time"

	"stillup/internal/lib/fault"
)

const maxMinDays = 365

// TLS holds the options of a tls check.
type TLS struct {
	StartTLS   string `json:"starttls,omitempty" label:"STARTTLS" doc:"The protocol in which to ask for TLS first." enum:"none,smtp,imap,pop3,postgres"`
	MinDays    int    `json:"min_days,omitempty" label:"Down with fewer days left" doc:"Fail this many days before the certificate expires." advanced:"true"`
	ServerName string `json:"server_name,omitempty" label:"Server name" doc:"The name for SNI and verification, if not the target's." advanced:"true"`
	CA         string `json:"ca,omitempty" label:"Own CA" doc:"PEM certificates to trust instead of the system's." widget:"textarea" advanced:"true"`
	SkipVerify bool   `json:"skip_verify,omitempty" label:"Check the dates only" doc:"Do not verify the chain or the name." advanced:"true"`
	ClientCert string `json:"client_cert,omitempty" label:"Client certificate" doc:"A PEM certificate to present to the server." widget:"textarea" advanced:"true"`
	ClientKey  string `json:"client_key,omitempty" label:"Client key" doc:"The PEM key of the client certificate." widget:"textarea" secret:"true" advanced:"true"`
}

func (o *TLS) config() *TLSConfig {
	return &TLSConfig{
		ServerName: o.ServerName,
		CA:         o.CA,
		SkipVerify: o.SkipVerify,
		ClientCert: o.ClientCert,
		ClientKey:  o.ClientKey,
	}
}

// dialects are the ways to ask for TLS on a plain connection.
var dialects = map[string]struct {
	port    string
	upgrade func(*session) error
}{
	"none":     {"443", func(*session) error { return nil }},
	"smtp":     {"25", startTLSInSMTP},
	"imap":     {"143", func(s *session) error { return s.askForTLS("* OK", "a STARTTLS", "a OK") }},
	"pop3":     {"110", func(s *session) error { return s.askForTLS("+OK", "STLS", "+OK") }},
	"postgres": {postgresPort, startTLSInPostgres},
}

var errNoTLS = failf("The server does not offer TLS")

var tlsType = Type{
	Name:                   "tls",
	Label:                  "TLS certificate",
	Doc:                    "Verifies a certificate's chain, name and expiry.",
	TargetLabel:            "Host and port",
	TargetPlaceholder:      "example.com:443",
	Sources:                durationSource,
	DefaultIntervalSeconds: 3600,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.TLS
		choice(bad, "tls.starttls", &o.StartTLS, "none", "smtp", "imap", "pop3", "postgres")
		addressTarget(s, bad, cmp.Or(dialects[o.StartTLS].port, "443"), anyScheme)
		number(bad, "tls.min_days", &o.MinDays, 0, 0, maxMinDays)
		c := o.config()
		c.normalize(bad, "tls")
		o.ServerName = c.ServerName
		o.CA = c.CA
		o.ClientCert = c.ClientCert
		o.ClientKey = c.ClientKey
	},
	check: checkTLS,
}

func checkTLS(r *run) error {
	o := r.Settings.TLS
	s, err := r.openSession()
	if err != nil {
		return err
	}
	defer s.end()
	if err := dialects[o.StartTLS].upgrade(s); err != nil {
		return err
	}
	if err := s.secure(o.config()); err != nil {
		return err
	}
	if r.prober.now().Before(r.result.CertNotBefore) {
		return failf("The certificate is not valid before %s", formatTime(r.result.CertNotBefore))
	}
	return r.judgeExpiry("The certificate", r.result.CertExpiresAt, o.MinDays)
}

func (r *run) judgeExpiry(subject string, expiry time.Time, minDays int) error {
	const day = 24 * time.Hour
	left := expiry.Sub(r.prober.now())
	switch {
	case left < 0:
		return failf("%s expired on %s", subject, formatTime(expiry))
	case left < time.Duration(minDays)*day:
		return failf("%s expires on %s, in less than %d days", subject, formatTime(expiry), minDays)
	}
	return nil
}

// askForTLS is the exchange that IMAP and POP3 share.
func (s *session) askForTLS(greeting, command, consent string) error {
	line, err := s.readLine()
	if err != nil {
		return err
	}
	if !strings.HasPrefix(strings.ToUpper(line), greeting) {
		return failf("The server greeted with %s", s.quote(line))
	}
	if err := s.writeLine(command); err != nil {
		return err
	}
	for line = "* "; strings.HasPrefix(line, "* "); { // IMAP's untagged lines
		line, err = s.readLine()
		if err != nil {
			return err
		}
	}
	if !strings.HasPrefix(strings.ToUpper(line), strings.ToUpper(consent)) {
		return failf("The server refused to start TLS: %s", s.quote(line))
	}
	return nil
}

func startTLSInPostgres(s *session) error {
	const sslRequest = "\x00\x00\x00\x08\x04\xd2\x16\x2f"
	if _, err := io.WriteString(s.Conn, sslRequest); err != nil {
		return err
	}
	var answer [1]byte
	if _, err := io.ReadFull(s.Conn, answer[:]); err != nil {
		return err
	}
	switch answer[0] {
	case 'S':
		return nil
	case 'N':
		return errNoTLS
	}
	return failf("The server does not answer like PostgreSQL")
}
