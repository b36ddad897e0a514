// Package mysqlwire sits between the MySQL driver and a server that cannot be trusted.
// The driver allocates as many columns as a server announces, so one bad response
// could use all of the process's memory. To see each packet, this package runs TLS itself.
package mysqlwire

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"slices"

	"stillup/internal/probe/checkerr"
)

const (
	// A packet's header is three bytes of length and a sequence number.
	headerBytes    = 4
	sequenceOffset = 3
	// These are the first bytes of the two packets that a server may start with.
	protocolVersion = 10
	errorPacket     = 0xff
	// sslFlag is CLIENT_SSL, in the second byte of the capability flags.
	sslFlag = 0x08
	// SSLRequestBytes is how much of the login packet an SSLRequest repeats.
	SSLRequestBytes = 32

	maxPacketBytes = 4 << 20
)

var errNotMySQL = checkerr.Failf("The server does not speak the MySQL protocol")

// Transport is a connection to the server. Its reader and its writes use TLS once that has started.
type Transport interface {
	net.Conn
	Reader() *bufio.Reader
}

// Conn is the connection that the driver is given.
type Conn struct {
	Transport
	// OffersTLS is true if the server's greeting says that it supports TLS.
	OffersTLS bool
	// Rejected is true if the server sent an error, which the driver will report, instead of a greeting.
	Rejected bool
	// StartTLS, if it is set, is called to secure the transport just before the login is sent.
	StartTLS func() error
	// LoggedIn must be set once the driver has connected.
	LoggedIn bool
	// Err is the cause behind the driver's "invalid connection".
	Err error

	// pending is the part of the last packet that the driver has not read yet.
	pending            []byte
	encrypted          bool
	expectsColumnCount bool
}

// Open reads the server's greeting, and keeps it for the driver.
func Open(transport Transport) (*Conn, error) {
	start, err := transport.Reader().Peek(headerBytes + 1)
	if err != nil {
		return nil, err
	}
	kind := start[headerBytes]
	knownKind := kind == protocolVersion || kind == errorPacket
	if start[sequenceOffset] != 0 || !knownKind {
		return nil, errNotMySQL
	}
	conn := &Conn{Transport: transport, Rejected: kind == errorPacket}
	if err := conn.receive(); err != nil {
		return nil, err
	}
	if conn.Rejected {
		return conn, nil
	}
	// After the server's version come its connection ID, eight bytes of salt, a filler and the flags.
	const flagsOffset = 4 + 8 + 1
	_, rest, _ := bytes.Cut(conn.pending[headerBytes:], []byte{0})
	if len(rest) < flagsOffset+2 {
		return nil, errNotMySQL
	}
	conn.OffersTLS = rest[flagsOffset+1]&sslFlag != 0
	return conn, nil
}

// receive reads the next packet into pending.
func (c *Conn) receive() error {
	header, err := c.Reader().Peek(headerBytes)
	if err != nil {
		return err
	}
	size := int(header[0]) | int(header[1])<<8 | int(header[2])<<16
	if size == 0 || size > maxPacketBytes {
		return checkerr.Failf("The server sent a packet that is empty or larger than %d MB", maxPacketBytes>>20)
	}
	packet := make([]byte, headerBytes+size)
	if _, err := io.ReadFull(c.Reader(), packet); err != nil {
		return err
	}
	// Either of these bytes starts an integer above 65,535.
	startsLargeInteger := packet[headerBytes] == 0xfd || packet[headerBytes] == 0xfe
	if c.expectsColumnCount && startsLargeInteger {
		return checkerr.Failf("The server announced an impossible number of columns")
	}
	if c.encrypted && !c.LoggedIn {
		packet[sequenceOffset]-- // The driver does not know that the SSLRequest used a sequence number.
	}
	c.pending = packet
	c.expectsColumnCount = false
	return nil
}

func (c *Conn) Read(p []byte) (int, error) {
	if len(c.pending) == 0 {
		c.Err = c.receive()
		if c.Err != nil {
			return 0, c.Err
		}
	}
	n := copy(p, c.pending)
	c.pending = c.pending[n:]
	return n, nil
}

// Write relies on the driver to write one whole packet at a time.
func (c *Conn) Write(packet []byte) (int, error) {
	c.expectsColumnCount = c.LoggedIn
	if c.StartTLS == nil || c.LoggedIn {
		return c.Transport.Write(packet)
	}
	packet = slices.Clone(packet)
	if !c.encrypted {
		packet[headerBytes+1] |= sslFlag
		c.Err = c.requestTLS(packet)
		if c.Err != nil {
			return 0, c.Err
		}
	}
	packet[sequenceOffset]++
	return c.Transport.Write(packet)
}

func (c *Conn) requestTLS(login []byte) error {
	request := append([]byte{SSLRequestBytes, 0, 0, 1}, login[headerBytes:][:SSLRequestBytes]...)
	if _, err := c.Transport.Write(request); err != nil {
		return err
	}
	c.encrypted = true
	return c.StartTLS()
}
