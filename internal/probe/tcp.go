package probe

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

var escapeSequence = regexp.MustCompile(`\\([rnt\\]|x[0-9a-fA-F]{2})`)

func checkTCP(r *run) error {
	options := r.Settings.TCP
	server, err := r.openSession()
	if err != nil {
		return err
	}
	if options.Send == "" && options.Encryption == checkspec.EncryptNone {
		defer server.abort()
	} else {
		defer server.closeGracefully()
	}
	if options.Encryption == checkspec.EncryptTLS {
		if err := server.startTLS(options.TLS); err != nil {
			return err
		}
	}
	if options.Send != "" {
		if _, err := server.Write(unescape(options.Send)); err != nil {
			return err
		}
	}
	if options.Expect == "" {
		return nil
	}
	want := unescape(options.Expect)
	arrived := func(got []byte) bool { return bytes.Contains(got, want) }
	got, err := readUntil(server.Conn, nil, checkspec.MaxTextBytes, arrived)
	brokeOff := err != nil && !errors.Is(err, io.EOF) && !isTimeout(err)
	switch {
	case arrived(got):
		return nil
	case len(got) == 0 || brokeOff:
		return err
	}
	return r.missingText(got, options.Expect)
}

func (r *run) missingText(got []byte, want string) error {
	r.keepEvidence(got)
	return checkerr.Failf("The response does not contain %s", r.quote(want))
}

func unescape(s string) []byte {
	if !strings.Contains(s, `\`) {
		return []byte(s)
	}
	return escapeSequence.ReplaceAllFunc([]byte(s), func(sequence []byte) []byte {
		value, _, _, _ := strconv.UnquoteChar(string(sequence), 0) // The pattern matches only valid escapes.
		return []byte{byte(value)}
	})
}
