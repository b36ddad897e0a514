package probe

import (
	"context"
	"io"
	"net"
	"net/url"
	"strconv"
	"syscall"
	"time"

	"stillup/internal/netguard"
	"stillup/internal/probe/checkerr"
)

// connection is ready for a request. Requests are written to it directly,
// because an http.Transport would add three goroutines to each check.
type connection struct {
	// Conn is the top layer, and socket the TCP connection under it.
	net.Conn
	socket       net.Conn
	stopWatching func() bool
	openedAt     time.Time
	// protocol is what ALPN agreed on.
	protocol string
	// forwardProxy is set if the connection leads to a proxy that takes unencrypted requests with a full URL.
	forwardProxy *url.URL
}

// abort resets the connection. An orderly close would hold its port for a
// minute, and thousands of checks a second would use up all ports.
func (l *connection) abort() {
	l.stopWatching()
	if tcp, ok := l.socket.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	l.socket.Close()
}

func (r *run) openConnection(address string) (*connection, error) {
	conn, err := r.connect("tcp", address)
	if err != nil {
		return nil, err
	}
	return &connection{Conn: conn, socket: conn, stopWatching: r.watch(conn), openedAt: r.result.CheckedAt}, nil
}

func isConnectionClosed(err error) bool {
	return err != nil && isAny(err, io.EOF, syscall.ECONNRESET, syscall.EPIPE)
}

func (r *run) resolve(ctx context.Context, network, host string) (netguard.Route, error) {
	r.activity = "looking up the name"
	defer addSince(&r.result.DNS, time.Now())
	return r.prober.guard.Dialer(r.Reach).Resolve(ctx, r.Settings.Network(network), host)
}

// connect dials address over "tcp" or "udp". The caller sets the deadline.
func (r *run) connect(network, address string) (net.Conn, error) {
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return nil, checkerr.Failf("The port %s is not valid", portText)
	}
	route, err := r.resolve(r.ctx, network, host)
	if err != nil {
		return nil, err
	}
	r.activity = "connecting"
	defer addSince(&r.result.Connect, time.Now())
	conn, err := route.Dial(r.ctx, uint16(port))
	if err != nil {
		return nil, err
	}
	if network == "tcp" {
		r.reached = true
	}
	r.activity = "waiting for a response"
	return conn, nil
}

// watch makes conn's reads and writes fail when the check ends, until stop is called.
func (r *run) watch(conn net.Conn) (stop func() bool) {
	return context.AfterFunc(r.ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
}
