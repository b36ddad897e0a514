package netguard

import (
	"context"
	"encoding/binary"
	"net"
	"sync"
	"time"

	"golang.org/x/net/dns/dnsmessage"
)

// ttlRecorder reads the DNS responses of one lookup to learn their TTL.
type ttlRecorder struct {
	servers []string
	first   int

	mu      sync.Mutex
	dials   int
	dialErr error
	a, aaaa outcome
	// serverFailed is set by any SERVFAIL or refusal.
	serverFailed bool
}

// outcome is the last response to one type of query.
type outcome struct {
	answered bool
	ttl      time.Duration
}

func (r *ttlRecorder) dial(ctx context.Context, network, server string) (net.Conn, error) {
	r.mu.Lock()
	if len(r.servers) > 0 {
		// A and AAAA are asked together, so two dials make one round.
		server = r.servers[(r.first+r.dials/2)%len(r.servers)]
	}
	r.dials++
	r.mu.Unlock()
	conn, err := plainDialer.DialContext(ctx, network, server)
	if err != nil {
		r.mu.Lock()
		r.dialErr = err
		r.mu.Unlock()
		return nil, err
	}
	if udp, ok := conn.(*net.UDPConn); ok {
		return recordedUDPConn{UDPConn: udp, recorder: r}, nil
	}
	return &recordedTCPConn{Conn: conn, recorder: r}, nil
}

// dialError keeps causes such as running out of sockets, which Go's resolver flattens to text.
func (r *ttlRecorder) dialError() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.dialErr
}

func (r *ttlRecorder) observe(packet []byte) {
	var msg dnsmessage.Message
	if err := msg.Unpack(packet); err != nil {
		return
	}
	if len(msg.Questions) != 1 || msg.Truncated {
		return
	}
	answered := msg.RCode == dnsmessage.RCodeSuccess || msg.RCode == dnsmessage.RCodeNameError
	seen := outcome{answered: answered, ttl: maxTTL}
	for _, record := range msg.Answers {
		seen.ttl = min(seen.ttl, time.Duration(record.Header.TTL)*time.Second)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.serverFailed = r.serverFailed || !seen.answered
	if msg.Questions[0].Type == dnsmessage.TypeA {
		r.a = seen
	} else {
		r.aaaa = seen
	}
}

// allAnswered reports that every question got an answer. Without that, "no such
// host" may only be what the other family or a search domain had to say.
func (r *ttlRecorder) allAnswered() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.dials == 0 || (r.a.answered && r.aaaa.answered && !r.serverFailed)
}

// ttl is zero when one family's question failed: keeping half an answer
// would cache that failure.
func (r *ttlRecorder) ttl() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.dials == 0:
		return hostsTTL
	case !r.a.answered || !r.aaaa.answered:
		return 0
	}
	return min(r.a.ttl, r.aaaa.ttl)
}

// recordedUDPConn stays a net.PacketConn, which is how Go's resolver picks its framing.
type recordedUDPConn struct {
	*net.UDPConn
	recorder *ttlRecorder
}

func (c recordedUDPConn) Read(p []byte) (int, error) {
	n, err := c.UDPConn.Read(p)
	c.recorder.observe(p[:n])
	return n, err
}

type recordedTCPConn struct {
	net.Conn
	recorder *ttlRecorder
	received []byte
}

func (c *recordedTCPConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received = append(c.received, p[:n]...)
	// A DNS message over TCP starts with its length in two bytes.
	complete := len(c.received) > 2 && len(c.received)-2 == int(binary.BigEndian.Uint16(c.received))
	if complete {
		c.recorder.observe(c.received[2:])
	}
	return n, err
}
