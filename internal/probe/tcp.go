package probe

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"stillup/internal/lib/fault"
)

var escapeSequence = regexp.MustCompile(`\\([rnt\\]|x[0-9a-fA-F]{2})`)

// TCP holds the options of a tcp check.
type TCP struct {
	Send       string     `json:"send,omitempty" label:"Send" doc:"Text to send; \\r, \\n, \\t and \\x00 stand for those bytes." placeholder:"PING\\r\\n"`
	Expect     string     `json:"expect,omitempty" label:"Expect" doc:"Text that the reply must contain, with the same escapes."`
	Encryption string     `json:"encryption,omitempty" label:"Encryption" doc:"Whether to start TLS before sending." enum:"none,tls" advanced:"true"`
	TLS        *TLSConfig `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var tcpType = Type{
	Name:              "tcp",
	Label:             "TCP port",
	Doc:               "Connects to a port, and can send text and expect an answer.",
	TargetLabel:       "Host and port",
	TargetPlaceholder: "example.com:443",
	Sources:           durationSource,
	normalize: func(s *Settings, bad *fault.Fields) {
		addressTarget(s, bad, "", anyScheme)
		text(bad, "tcp.send", s.TCP.Send, maxTokenBytes)
		text(bad, "tcp.expect", s.TCP.Expect, maxValueBytes)
		choice(bad, "tcp.encryption", &s.TCP.Encryption, encryptNone, encryptTLS)
		normalizeTLS(bad, "tcp.tls", &s.TCP.TLS)
	},
	check: checkTCP,
}

func checkTCP(r *run) error {
	o := r.Settings.TCP
	s, err := r.openSession()
	if err != nil {
		return err
	}
	if o.Send == "" && o.Encryption == encryptNone {
		defer s.hangUp()
	} else {
		defer s.end()
	}
	if o.Encryption == encryptTLS {
		if err := s.secure(o.TLS); err != nil {
			return err
		}
	}
	if o.Send != "" {
		if _, err := s.Write(unescape(o.Send)); err != nil {
			return err
		}
	}
	if o.Expect == "" {
		return nil
	}
	want := unescape(o.Expect)
	arrived := func(got []byte) bool { return bytes.Contains(got, want) }
	got, err := readUntil(s.Conn, nil, maxTextBytes, arrived)
	switch {
	case arrived(got):
		return nil
	case len(got) == 0 || err != nil && !errors.Is(err, io.EOF) && !isTimeout(err):
		return err
	}
	return r.unexpected(got, o.Expect)
}

func (r *run) unexpected(got []byte, want string) error {
	r.keepEvidence(got)
	return failf("The reply does not contain %s", r.quote(want))
}

func unescape(s string) []byte {
	if !strings.Contains(s, `\`) {
		return []byte(s)
	}
	return escapeSequence.ReplaceAllFunc([]byte(s), func(sequence []byte) []byte {
		value, _, _, _ := strconv.UnquoteChar(string(sequence), 0) // the pattern admits only valid ones
		return []byte{byte(value)}
	})
}
