package probe

import (
	"bytes"
	"errors"
	"io"
	"net"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

var (
	sshBanner  = regexp.MustCompile(`(?m)^SSH-[^\r\n]*`)
	errKeySeen = errors.New("host key seen")

	// A server presents one key per connection, and a fingerprint does not reveal the key's algorithm.
	hostKeyKinds = []string{
		ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521,
		ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256, ssh.KeyAlgoRSA,
	}
)

func checkSSH(r *run) error {
	want := orZero(r.Settings.SSH).HostKey
	var seen []string
	for kinds := slices.Clone(hostKeyKinds); len(kinds) > 0; {
		banner, key, err := r.readHostKey(kinds)
		if _, exhausted := errors.AsType[*ssh.AlgorithmNegotiationError](err); exhausted && len(seen) > 0 {
			break
		}
		if err != nil {
			return err
		}
		fingerprint := ssh.FingerprintSHA256(key)
		if want == "" || want == fingerprint {
			return r.assertResponse(banner)
		}
		seen = append(seen, fingerprint)
		if len(seen) == len(hostKeyKinds) {
			break
		}
		kinds = slices.DeleteFunc(kinds, func(kind string) bool {
			return kind == key.Type() || (key.Type() == ssh.KeyAlgoRSA && strings.HasPrefix(kind, "rsa-"))
		})
	}
	return checkerr.Failf("The host key has changed: the server has %s", strings.Join(seen, " and "))
}

// readHostKey stops the handshake once the server has proved that it holds its key.
func (r *run) readHostKey(kinds []string) (banner []byte, key ssh.PublicKey, err error) {
	server, err := r.openSession()
	if err != nil {
		return nil, nil, err
	}
	defer server.closeGracefully()
	if err := server.writeLine(sshVersion); err != nil {
		return nil, nil, err
	}
	banner, err = server.readSSHBanner()
	if err != nil {
		return nil, nil, err
	}
	r.activity = "exchanging keys"
	replayed := bytes.NewReader(append(slices.Clone(banner), "\r\n"...))
	conn := &versionExchangedConn{Conn: server.Conn, in: io.MultiReader(replayed, server.reader())}
	keys := make(chan ssh.PublicKey, 1)
	_, _, _, err = ssh.NewClientConn(conn, r.Settings.Target, &ssh.ClientConfig{
		ClientVersion:     sshVersion,
		HostKeyAlgorithms: kinds,
		HostKeyCallback: func(_ string, _ net.Addr, offered ssh.PublicKey) error {
			keys <- offered
			return errKeySeen
		},
	})
	select {
	case key = <-keys:
		return banner, key, nil
	default:
		return nil, nil, err
	}
}

// readSSHBanner skips the lines that a server may send before its version.
func (s *session) readSSHBanner() ([]byte, error) {
	var greeting []byte
	notSSH := func() error {
		s.keepEvidence(greeting)
		return checkerr.Failf("The server responded, but not in SSH")
	}
	for {
		line, err := s.readLine()
		receivedNothing := len(greeting) == 0 && line == ""
		greeting = append(greeting, line+"\r\n"...)
		switch {
		case err != nil && receivedNothing:
			return nil, err
		case err != nil:
			return nil, notSSH()
		case len(greeting) > checkspec.MaxValueBytes:
			return nil, notSSH()
		}
		if banner := sshBanner.Find([]byte(line)); banner != nil {
			return banner, nil
		}
	}
}

const sshVersion = "SSH-2.0-Stillup"

// versionExchangedConn lets the SSH library start over on a connection whose version lines have been exchanged.
type versionExchangedConn struct {
	net.Conn
	in             io.Reader
	versionSkipped bool
}

func (c *versionExchangedConn) Read(p []byte) (int, error) { return c.in.Read(p) }

func (c *versionExchangedConn) Write(p []byte) (int, error) {
	if !c.versionSkipped {
		c.versionSkipped = true
		return len(p), nil
	}
	return c.Conn.Write(p)
}
