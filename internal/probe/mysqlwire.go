package probe

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"slices"

	"github.com/go-sql-driver/mysql"

	"stillup/internal/domain/checkspec"
)

const (
	mysqlHeaderBytes = 4
	mysqlSequenceAt  = 3
	// mysqlSSLBit is CLIENT_SSL, in the second byte of the capability flags.
	mysqlSSLBit = 0x08
	// An SSLRequest is the first 32 bytes of the login packet.
	mysqlSSLRequestBytes = 32
)

// mysqlWire sits between the driver and the server, and runs TLS itself so
// that it sees each packet. The driver allocates as many columns as a server
// announces, so one bad reply could take all of the process's memory.
type mysqlWire struct {
	net.Conn
	session *session
	options *checkspec.Database
	pending []byte
	// The SSLRequest takes up a sequence number that the driver does not know of.
	encrypt, encrypted, loggedIn bool
	awaitsColumnCount            bool
	// err is the cause behind the driver's "invalid connection".
	err error
}

func (s *session) greetMySQL(o *checkspec.Database) (*mysqlWire, error) {
	const protocolVersion, errorPacket = 10, 0xff
	w := &mysqlWire{Conn: s.Conn, session: s, options: o}
	start, err := s.reader().Peek(mysqlHeaderBytes + 1)
	if err != nil {
		return nil, err
	}
	if kind := start[mysqlHeaderBytes]; start[mysqlSequenceAt] != 0 || kind != protocolVersion && kind != errorPacket {
		return nil, failf("The server does not answer like MySQL")
	}
	err = w.receive()
	if err != nil {
		return w, err
	}
	if w.pending[mysqlHeaderBytes] == errorPacket {
		return w, nil
	}
	// After the server's version come its connection id, eight bytes of salt, a filler and the flags.
	const flagsAt = 4 + 8 + 1
	_, rest, _ := bytes.Cut(w.pending[mysqlHeaderBytes:], []byte{0})
	if len(rest) < flagsAt+2 {
		return nil, failf("The server does not answer like MySQL")
	}
	w.encrypt = rest[flagsAt+1]&mysqlSSLBit != 0 && o.Encryption != checkspec.EncryptNone
	if !w.encrypt && o.Encryption == checkspec.EncryptTLS {
		return nil, errNoTLS
	}
	return w, nil
}

// receive reads the next packet into pending.
func (w *mysqlWire) receive() error {
	head, err := w.session.reader().Peek(mysqlHeaderBytes)
	if err != nil {
		return err
	}
	size := int(head[0]) | int(head[1])<<8 | int(head[2])<<16
	if size == 0 || size > maxSessionBytes {
		return failf("The server sent a packet that is empty or larger than %d MB", maxSessionBytes>>20)
	}
	packet := make([]byte, mysqlHeaderBytes+size)
	if _, err := io.ReadFull(w.session.reader(), packet); err != nil {
		return err
	}
	// These two bytes start an integer above 65,535.
	if first := packet[mysqlHeaderBytes]; w.awaitsColumnCount && (first == 0xfd || first == 0xfe) {
		return failf("The server announced an impossible number of columns")
	}
	if w.encrypted && !w.loggedIn {
		packet[mysqlSequenceAt]--
	}
	w.pending = packet
	w.awaitsColumnCount = false
	return nil
}

func (w *mysqlWire) Read(p []byte) (int, error) {
	if len(w.pending) == 0 {
		w.err = w.receive()
		if w.err != nil {
			return 0, w.err
		}
	}
	n := copy(p, w.pending)
	w.pending = w.pending[n:]
	return n, nil
}

// Write gets one whole packet at a time.
func (w *mysqlWire) Write(packet []byte) (int, error) {
	w.awaitsColumnCount = w.loggedIn
	if w.encrypt && !w.loggedIn {
		packet = slices.Clone(packet)
		if !w.encrypted {
			packet[mysqlHeaderBytes+1] |= mysqlSSLBit
			w.err = w.startTLS(packet)
			if w.err != nil {
				return 0, w.err
			}
		}
		packet[mysqlSequenceAt]++
	}
	return w.session.Write(packet)
}

func (w *mysqlWire) startTLS(login []byte) error {
	request := append([]byte{mysqlSSLRequestBytes, 0, 0, 1}, login[mysqlHeaderBytes:][:mysqlSSLRequestBytes]...)
	if _, err := w.session.Write(request); err != nil {
		return err
	}
	w.encrypted = true
	return w.session.secure(w.options.EffectiveTLS())
}

func (w *mysqlWire) explain(what string, err error) error {
	if refusal, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return failf("MySQL refused the %s: %s", what, refusal.Message)
	}
	if w.err != nil && !ended(w.session.ctx) {
		return w.err
	}
	if ended(w.session.ctx) {
		return context.DeadlineExceeded
	}
	return err
}
