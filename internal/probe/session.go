package probe

import (
	"bufio"
	"io"
	"net"
	"strings"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

// maxSessionBytes bounds what a server can make a protocol's client read.
const maxSessionBytes = 4 << 20

// session is a TCP connection to a target of the form "host:port".
type session struct {
	*run
	*link
	in *bufio.Reader
}

type cappedConn struct {
	net.Conn
	left int
}

func (c *cappedConn) Read(p []byte) (int, error) {
	if c.left <= 0 {
		return 0, checkerr.Failf("The server sent more than %d MB", maxSessionBytes>>20)
	}
	n, err := c.Conn.Read(p)
	c.left -= n
	return n, err
}

func (r *run) openSession() (*session, error) {
	l, err := r.newLink(r.Settings.Target)
	if err != nil {
		return nil, err
	}
	l.Conn = &cappedConn{l.Conn, maxSessionBytes}
	return &session{run: r, link: l}, nil
}

// end closes in good order, so that a last command arrives and the server logs no error.
func (s *session) end() {
	s.unwatch()
	s.Close()
}

// secure starts TLS, and drops anything that arrived unencrypted.
func (s *session) secure(config *checkspec.TLSConfig) error {
	secured, err := s.handshake(s.Conn, config, checkspec.HostOf(s.Settings.Target), true)
	if err == nil {
		s.Conn = secured
		s.in = nil
	}
	return err
}

func (s *session) reader() *bufio.Reader {
	if s.in == nil {
		s.in = bufio.NewReader(s.Conn)
	}
	return s.in
}

// readLine takes lines up to the reader's size, 4 KB.
func (s *session) readLine() (string, error) {
	line, err := s.reader().ReadSlice('\n')
	if err == bufio.ErrBufferFull { //nolint:errorlint // returned as is
		return "", checkerr.Failf("The server sent an overlong line")
	}
	return strings.TrimRight(string(line), "\r\n"), err
}

func (s *session) writeLine(line string) error {
	_, err := io.WriteString(s.Conn, line+"\r\n")
	return err
}

// assertResponse applies the monitor's assertions to what the target said.
func (r *run) assertResponse(body []byte) error {
	err := r.assert(r.Settings.Assertions, &responseData{body: body})
	if err != nil {
		r.keepEvidence(body)
	}
	return err
}
