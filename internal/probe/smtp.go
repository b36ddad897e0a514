package probe

import (
	"encoding/base64"
	"net"
	"slices"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

func checkSMTP(r *run) error {
	options := r.Settings.SMTP
	server, err := r.openSession()
	if err != nil {
		return err
	}
	defer server.closeGracefully()
	onTLSPort := strings.HasSuffix(r.Settings.Target, ":465")
	implicit := options.Encryption == checkspec.EncryptTLS || (options.Encryption == checkspec.EncryptAuto && onTLSPort)
	if implicit {
		if err := server.startTLS(options.TLS); err != nil {
			return err
		}
	}
	greeting, err := server.readSMTPResponse("the connection", "220")
	if err != nil {
		return err
	}
	features, err := server.smtpHello(options.HelloName)
	if err != nil {
		return err
	}
	if !implicit && options.Encryption != checkspec.EncryptNone {
		features, err = server.smtpUpgrade(options, features)
		if err != nil {
			return err
		}
	}
	if options.Username != "" {
		if err := server.smtpLogin(options, features); err != nil {
			return err
		}
	}
	_ = server.writeLine("QUIT")
	return r.assertResponse([]byte(strings.Join(append(greeting, features...), "\n")))
}

// smtpUpgrade starts TLS and returns the features that are offered then.
func (s *session) smtpUpgrade(options *checkspec.SMTP, features []string) ([]string, error) {
	config := options.TLS
	if options.Encryption == checkspec.EncryptAuto && options.Username == "" {
		if smtpFeature(features, "STARTTLS") == nil {
			return features, nil
		}
		config = checkspec.OpportunisticTLS(config)
	}
	if err := s.smtpStartTLS(features); err != nil {
		return nil, err
	}
	if err := s.startTLS(config); err != nil {
		return nil, err
	}
	return s.smtpHello(options.HelloName)
}

func startTLSInSMTP(s *session) error {
	if _, err := s.readSMTPResponse("the connection", "220"); err != nil {
		return err
	}
	features, err := s.smtpHello("")
	if err != nil {
		return err
	}
	return s.smtpStartTLS(features)
}

func (s *session) smtpStartTLS(features []string) error {
	if smtpFeature(features, "STARTTLS") == nil {
		return errNoTLS
	}
	_, err := s.smtpCommand("STARTTLS", "STARTTLS", "220")
	return err
}

// smtpHello falls back on an address literal, as RFC 5321 asks; strict servers refuse "localhost".
func (s *session) smtpHello(name string) ([]string, error) {
	if local, ok := s.LocalAddr().(*net.TCPAddr); ok && name == "" {
		name = "[" + local.IP.String() + "]"
		if local.IP.To4() == nil {
			name = "[IPv6:" + name[1:]
		}
	}
	return s.smtpCommand("EHLO "+name, "EHLO", "250")
}

func (s *session) smtpLogin(options *checkspec.SMTP, features []string) error {
	encode := func(secret string) string {
		encoded := base64.StdEncoding.EncodeToString([]byte(secret))
		s.runtimeSecrets = append(s.runtimeSecrets, encoded)
		return encoded
	}
	methods := smtpFeature(features, "AUTH")
	switch {
	case slices.Contains(methods, "PLAIN"):
		_, err := s.smtpCommand("AUTH PLAIN "+encode("\x00"+options.Username+"\x00"+options.Password), "the login", "235")
		return err
	case slices.Contains(methods, "LOGIN"):
		for _, command := range []string{"AUTH LOGIN", encode(options.Username)} {
			if _, err := s.smtpCommand(command, "the login", "334"); err != nil {
				return err
			}
		}
		_, err := s.smtpCommand(encode(options.Password), "the login", "235")
		return err
	}
	return checkerr.Failf("The server offers no login by password (PLAIN or LOGIN)")
}

// smtpFeature is the words of the EHLO line that starts with keyword, or nil.
func smtpFeature(features []string, keyword string) []string {
	for _, feature := range features {
		if words := strings.Fields(strings.ToUpper(feature)); len(words) > 0 && words[0] == keyword {
			return words
		}
	}
	return nil
}

func (s *session) smtpCommand(command, what, wantCode string) ([]string, error) {
	if err := s.writeLine(command); err != nil {
		return nil, err
	}
	return s.readSMTPResponse(what, wantCode)
}

// readSMTPResponse returns the lines of one response without their codes.
func (s *session) readSMTPResponse(what, wantCode string) ([]string, error) {
	const maxLines = 100
	var lines []string
	for range maxLines {
		line, err := s.readLine()
		if err != nil {
			return nil, err
		}
		rest, ok := strings.CutPrefix(line, wantCode)
		if !ok {
			s.keepEvidence([]byte(line))
			return nil, checkerr.Failf("The server responded to %s with %s", what, s.quote(line))
		}
		lines = append(lines, strings.TrimLeft(rest, "- "))
		if !strings.HasPrefix(rest, "-") {
			return lines, nil
		}
	}
	return nil, checkerr.Failf("The server's response has more than %d lines", maxLines)
}
