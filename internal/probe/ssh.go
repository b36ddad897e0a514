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

	// A server shows one key a connection, and a fingerprint does not say which kind it is of.
	hostKeyKinds = []string{ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256, ssh.KeyAlgoRSA}
)

func checkSSH(r *run) error {
	want := orZero(r.Settings.SSH).HostKey
	var seen []string
	for kinds := slices.Clone(hostKeyKinds); len(kinds) > 0; {
		banner, key, err := r.greetSSH(kinds)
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
			return kind == key.Type() || key.Type() == ssh.KeyAlgoRSA && strings.HasPrefix(kind, "rsa-")
		})
	}
	return checkerr.Failf("The host key has changed: the server has %s", strings.Join(seen, " and "))
}

// greetSSH goes as far as the server's proof that it holds its key.
func (r *run) greetSSH(kinds []string) (banner []byte, key ssh.PublicKey, err error) {
	s, err := r.openSession()
	if err != nil {
		return nil, nil, err
	}
	defer s.end()
	if err := s.writeLine(sshVersion); err != nil {
		return nil, nil, err
	}
	var greeting []byte
	for banner == nil {
		line, err := s.readLine()
		greeting = append(greeting, line+"\r\n"...)
		if err != nil && len(greeting) == len("\r\n") {
			return nil, nil, err
		}
		banner = sshBanner.Find([]byte(line))
		if err != nil || len(greeting) > checkspec.MaxValueBytes {
			r.keepEvidence(greeting)
			return nil, nil, checkerr.Failf("The server answered, but not in SSH")
		}
	}
	r.doing = "exchanging keys"
	conn := &greetedConn{Conn: s.Conn, in: io.MultiReader(bytes.NewReader(append(slices.Clone(banner), "\r\n"...)), s.reader())}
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

const sshVersion = "SSH-2.0-Stillup"

// greetedConn lets the SSH library start over on a connection whose version lines have been exchanged.
type greetedConn struct {
	net.Conn
	in      io.Reader
	greeted bool
}

func (c *greetedConn) Read(p []byte) (int, error) { return c.in.Read(p) }

func (c *greetedConn) Write(p []byte) (int, error) {
	if !c.greeted {
		c.greeted = true
		return len(p), nil
	}
	return c.Conn.Write(p)
}
