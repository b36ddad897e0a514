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
	*connection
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
	l, err := r.openConnection(r.Settings.Target)
	if err != nil {
		return nil, err
	}
	l.Conn = &cappedConn{Conn: l.Conn, left: maxSessionBytes}
	return &session{run: r, connection: l}, nil
}

// closeGracefully lets a last command arrive, and keeps the server from logging an error.
func (s *session) closeGracefully() {
	s.stopWatching()
	s.Close()
}

// startTLS starts TLS, and drops anything that arrived unencrypted.
func (s *session) startTLS(config *checkspec.TLSConfig) error {
	secured, err := s.handshake(s.Conn, config, checkspec.HostOf(s.Settings.Target), true)
	if err != nil {
		return err
	}
	s.Conn = secured
	s.in = nil
	return nil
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
		return "", checkerr.Failf("The server sent a line that is too long")
	}
	return strings.TrimRight(string(line), "\r\n"), err
}

func (s *session) writeLine(line string) error {
	_, err := io.WriteString(s.Conn, line+"\r\n")
	return err
}

// assertResponse applies the monitor's assertions to the target's response.
func (r *run) assertResponse(body []byte) error {
	err := r.assert(r.Settings.Assertions, &responseData{body: body})
	if err != nil {
		r.keepEvidence(body)
	}
	return err
}
