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

	"stillup/internal/lib/fault"
)

// SSH holds the options of an ssh check.
type SSH struct {
	HostKey string `json:"host_key,omitempty" label:"Host key" doc:"The fingerprint or public key that the server must have." placeholder:"SHA256:…"`
}

var (
	sshFingerprint = regexp.MustCompile(`SHA256:[A-Za-z0-9+/]{43}`)
	sshBanner      = regexp.MustCompile(`(?m)^SSH-[^\r\n]*`)
	errKeySeen     = errors.New("host key seen")

	// A server shows one key a connection, and a fingerprint does not say which kind it is of.
	hostKeyKinds = []string{ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256, ssh.KeyAlgoRSA}
)

var sshType = Type{
	Name:               "ssh",
	Label:              "SSH",
	Doc:                "Reads a server's banner and host key, without logging in.",
	TargetLabel:        "Host and port",
	TargetPlaceholder:  "example.com:22",
	Sources:            []string{SourceBody, SourceDuration},
	MinIntervalSeconds: 10,
	normalize: func(s *Settings, bad *fault.Fields) {
		addressTarget(s, bad, "22", "ssh", "sftp")
		key := &s.SSH.HostKey
		if !line(bad, "ssh.host_key", key, maxTokenBytes) || *key == "" {
			return
		}
		if fingerprint := sshFingerprint.FindString(*key); fingerprint != "" {
			*key = fingerprint
		} else if public, _, _, _, err := ssh.ParseAuthorizedKey([]byte(*key)); err == nil {
			*key = ssh.FingerprintSHA256(public)
		} else {
			bad.Add("ssh.host_key", "must be a SHA256 fingerprint or a public key, as ssh-keyscan prints it")
		}
	},
	check: checkSSH,
}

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
			return r.assertReply(banner)
		}
		seen = append(seen, fingerprint)
		if len(seen) == len(hostKeyKinds) {
			break
		}
		kinds = slices.DeleteFunc(kinds, func(kind string) bool {
			return kind == key.Type() || key.Type() == ssh.KeyAlgoRSA && strings.HasPrefix(kind, "rsa-")
		})
	}
	return failf("The host key has changed: the server has %s", strings.Join(seen, " and "))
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
		if err != nil || len(greeting) > maxValueBytes {
			r.keepEvidence(greeting)
			return nil, nil, failf("The server answered, but not in SSH")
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
