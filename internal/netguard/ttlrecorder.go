package netguard

import (
	"context"
	"net"
	"sync"
	"time"

	"golang.org/x/net/dns/dnsmessage"
)

// wiretap watches the DNS replies of one lookup to learn how long they hold.
type wiretap struct {
	servers []string
	first   int

	mu      sync.Mutex
	dials   int
	dialErr error
	a, aaaa outcome
	// faulted is set by any SERVFAIL or refusal.
	faulted bool
}

// outcome is the last reply to one kind of question.
type outcome struct {
	answered bool
	ttl      time.Duration
}

func (w *wiretap) dial(ctx context.Context, network, server string) (net.Conn, error) {
	w.mu.Lock()
	if len(w.servers) > 0 {
		// A and AAAA are asked together, so two dials make one round.
		server = w.servers[(w.first+w.dials/2)%len(w.servers)]
	}
	w.dials++
	w.mu.Unlock()
	conn, err := plainDialer.DialContext(ctx, network, server)
	if err != nil {
		w.mu.Lock()
		w.dialErr = err
		w.mu.Unlock()
		return nil, err
	}
	if udp, ok := conn.(*net.UDPConn); ok {
		return tappedUDP{udp, w}, nil
	}
	return &tappedTCP{Conn: conn, tap: w}, nil
}

// dialError keeps causes such as running out of sockets, which Go's resolver flattens to text.
func (w *wiretap) dialError() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.dialErr
}

func (w *wiretap) observe(packet []byte) {
	var msg dnsmessage.Message
	if msg.Unpack(packet) != nil || len(msg.Questions) != 1 || msg.Truncated {
		return
	}
	seen := outcome{answered: msg.RCode == dnsmessage.RCodeSuccess || msg.RCode == dnsmessage.RCodeNameError, ttl: maxTTL}
	for _, record := range msg.Answers {
		seen.ttl = min(seen.ttl, time.Duration(record.Header.TTL)*time.Second)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.faulted = w.faulted || !seen.answered
	if msg.Questions[0].Type == dnsmessage.TypeA {
		w.a = seen
	} else {
		w.aaaa = seen
	}
}

// clean reports that every question got an answer. Without that, "no such
// host" may only be what the other family or a search domain had to say.
func (w *wiretap) clean() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.dials == 0 || w.a.answered && w.aaaa.answered && !w.faulted
}

// lifetime is zero when one family's question failed: keeping half an answer
// would cache that failure.
func (w *wiretap) lifetime() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.dials == 0:
		return hostsTTL
	case !w.a.answered || !w.aaaa.answered:
		return 0
	}
	return min(w.a.ttl, w.aaaa.ttl)
}

// tappedUDP stays a net.PacketConn, which is how Go's resolver picks its framing.
type tappedUDP struct {
	*net.UDPConn
	tap *wiretap
}

func (c tappedUDP) Read(p []byte) (int, error) {
	n, err := c.UDPConn.Read(p)
	c.tap.observe(p[:n])
	return n, err
}

type tappedTCP struct {
	net.Conn
	tap      *wiretap
	received []byte
}

func (c *tappedTCP) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received = append(c.received, p[:n]...)
	if b := c.received; len(b) > 2 && len(b)-2 == int(b[0])<<8|int(b[1]) {
		c.tap.observe(b[2:])
	}
	return n, err
}
