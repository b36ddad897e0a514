package probe

import (
	"io"
	"strings"
	"time"

	"stillup/internal/probe/checkerr"
)

// startTLSCommands are the ways to ask for TLS on an unencrypted connection.
var startTLSCommands = map[string]func(*session) error{
	"none":     func(*session) error { return nil },
	"smtp":     startTLSInSMTP,
	"imap":     func(s *session) error { return s.requestTLS("* OK", "a STARTTLS", "a OK") },
	"pop3":     func(s *session) error { return s.requestTLS("+OK", "STLS", "+OK") },
	"postgres": startTLSInPostgres,
}

var errNoTLS = checkerr.Failf("The server does not offer TLS")

func checkTLS(r *run) error {
	options := r.Settings.TLS
	server, err := r.openSession()
	if err != nil {
		return err
	}
	defer server.closeGracefully()
	if err := startTLSCommands[options.StartTLS](server); err != nil {
		return err
	}
	if err := server.startTLS(options.Config()); err != nil {
		return err
	}
	if r.prober.now().Before(r.result.CertNotBefore) {
		return checkerr.Failf("The certificate is not valid before %s", formatTime(r.result.CertNotBefore))
	}
	return r.checkExpiry("The certificate", r.result.CertExpiresAt, options.MinDays)
}

func (r *run) checkExpiry(subject string, expiry time.Time, minDays int) error {
	const day = 24 * time.Hour
	left := expiry.Sub(r.prober.now())
	switch {
	case left < 0:
		return checkerr.Failf("%s expired on %s", subject, formatTime(expiry))
	case left < time.Duration(minDays)*day:
		return checkerr.Failf("%s expires on %s, in less than %d days", subject, formatTime(expiry), minDays)
	}
	return nil
}

// requestTLS is the exchange that IMAP and POP3 share.
func (s *session) requestTLS(greeting, command, accepted string) error {
	line, err := s.readLine()
	if err != nil {
		return err
	}
	if !strings.HasPrefix(strings.ToUpper(line), greeting) {
		return checkerr.Failf("The server greeted with %s", s.quote(line))
	}
	if err := s.writeLine(command); err != nil {
		return err
	}
	line, err = s.readTaggedLine()
	if err != nil {
		return err
	}
	if !strings.HasPrefix(strings.ToUpper(line), strings.ToUpper(accepted)) {
		return checkerr.Failf("The server refused to start TLS: %s", s.quote(line))
	}
	return nil
}

// readTaggedLine skips IMAP's untagged lines.
func (s *session) readTaggedLine() (string, error) {
	for {
		line, err := s.readLine()
		if err != nil {
			return "", err
		}
		if !strings.HasPrefix(line, "* ") {
			return line, nil
		}
	}
}

func startTLSInPostgres(s *session) error {
	const sslRequest = "\x00\x00\x00\x08\x04\xd2\x16\x2f"
	if _, err := io.WriteString(s.Conn, sslRequest); err != nil {
		return err
	}
	var status [1]byte
	if _, err := io.ReadFull(s.Conn, status[:]); err != nil {
		return err
	}
	switch status[0] {
	case 'S':
		return nil
	case 'N':
		return errNoTLS
	}
	return checkerr.Failf("The server does not speak the PostgreSQL protocol")
}
