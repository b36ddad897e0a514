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

// link is a connection that is ready for a request. Requests are written and
// read on it directly: a Transport would add three goroutines to each check.
type link struct {
	// Conn is the top layer, and socket the TCP connection under it.
	net.Conn
	socket  net.Conn
	unwatch func() bool
	opened  time.Time
	// protocol is what ALPN agreed on.
	protocol string
	// relay is the proxy that takes plain requests with a full URL.
	relay *url.URL
}

// hangUp resets the connection. An orderly close would hold its port for a
// minute, and thousands of checks a second would use up all ports.
func (l *link) hangUp() {
	l.unwatch()
	if tcp, ok := l.socket.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	l.socket.Close()
}

func (r *run) newLink(address string) (*link, error) {
	conn, err := r.connect("tcp", address)
	if err != nil {
		return nil, err
	}
	return &link{Conn: conn, socket: conn, unwatch: r.watch(conn), opened: r.result.CheckedAt}, nil
}

func isHangUp(err error) bool {
	return err != nil && isAny(err, io.EOF, syscall.ECONNRESET, syscall.EPIPE)
}

func (r *run) resolve(ctx context.Context, network, host string) (netguard.Route, error) {
	r.doing = "looking up the name"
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
	r.doing = "connecting"
	defer addSince(&r.result.Connect, time.Now())
	conn, err := route.Dial(r.ctx, uint16(port))
	if err != nil {
		return nil, err
	}
	r.reached = r.reached || network == "tcp"
	r.doing = "waiting for a reply"
	return conn, nil
}

// watch makes conn's reads and writes fail when the check ends, until stop is called.
func (r *run) watch(conn net.Conn) (stop func() bool) {
	return context.AfterFunc(r.ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
}
