package netguard

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// attemptDelay is the head start of each address over the next (RFC 8305).
	attemptDelay = 250 * time.Millisecond
	maxAttempts  = 8
)

// Dialer dials the addresses that its reach permits.
type Dialer struct {
	guard *Guard
	reach Reach
}

// Dialer returns a dialer for callers with the given reach.
func (g *Guard) Dialer(reach Reach) Dialer { return Dialer{guard: g, reach: reach} }

// FamilyError reports a host that has no address of the wanted IP family.
type FamilyError struct{ Host, Family string }

func (e *FamilyError) Error() string { return fmt.Sprintf("%s has no %s address", e.Host, e.Family) }

// DialContext connects over tcp or udp; a suffix of 4 or 6 picks the IP family.
// A refusal is a *RefusedError.
func (d Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return nil, &net.AddrError{Err: "invalid port", Addr: address}
	}
	route, err := d.Resolve(ctx, network, host)
	if err != nil {
		return nil, err
	}
	return route.Dial(ctx, uint16(port))
}

// Route holds the permitted addresses of one host. It lets a caller time
// resolving and connecting separately.
type Route struct {
	network string
	addrs   []netip.Addr
}

// Addrs lists the addresses in the order to try them. There is at least one.
func (r Route) Addrs() []netip.Addr { return slices.Clone(r.addrs) }

// Resolve finds the addresses of host that the dialer may use on network.
func (d Dialer) Resolve(ctx context.Context, network, host string) (Route, error) {
	all, err := d.guard.resolver.lookup(ctx, host)
	if err != nil {
		return Route{}, err
	}
	only4 := strings.HasSuffix(network, "4")
	only6 := strings.HasSuffix(network, "6")
	route := Route{network: network}
	var refusal error
	for _, addr := range all {
		switch {
		case only4 && !addr.Is4(), only6 && addr.Is4():
		case !d.guard.Permits(d.reach, addr):
			refusal = &RefusedError{Host: host, Addr: addr}
		case len(route.addrs) < maxAttempts:
			route.addrs = append(route.addrs, addr)
		}
	}
	switch {
	case len(route.addrs) > 0:
		return route, nil
	case refusal != nil:
		return Route{}, refusal
	}
	return Route{}, &FamilyError{Host: host, Family: "IPv" + network[len(network)-1:]}
}

// Dial returns the first connection that any of the addresses accepts.
func (r Route) Dial(ctx context.Context, port uint16) (net.Conn, error) {
	if len(r.addrs) == 1 {
		return dialAddr(ctx, r.network, netip.AddrPortFrom(r.addrs[0], port))
	}
	return r.race(ctx, port)
}

func (r Route) race(ctx context.Context, port uint16) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type attempt struct {
		conn net.Conn
		err  error
	}
	finished := make(chan attempt)
	returned := make(chan struct{})
	defer close(returned)
	try := func(addr netip.Addr) {
		conn, err := dialAddr(ctx, r.network, netip.AddrPortFrom(addr, port))
		select {
		case finished <- attempt{conn: conn, err: err}:
		case <-returned:
			if err == nil {
				conn.Close()
			}
		}
	}
	headStart := time.NewTimer(attemptDelay)
	defer headStart.Stop()
	var cause error
	for started, failed := 0, 0; failed < len(r.addrs); {
		if started < len(r.addrs) {
			go try(r.addrs[started])
			started++
			headStart.Reset(attemptDelay)
		}
		select {
		case <-headStart.C:
		case result := <-finished:
			if result.err == nil {
				return result.conn, nil
			}
			failed++
			if cause == nil || lacksFamily(cause) {
				cause = result.err
			}
		}
	}
	return nil, cause
}

// lacksFamily recognizes the errors of a machine without IPv6 (or IPv4), which say
// less about the target than any other address's error.
func lacksFamily(err error) bool {
	return errors.Is(err, syscall.ENETUNREACH) || errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT)
}

// Keep-alive probes cost four system calls per connection, and callers have deadlines.
var plainDialer = net.Dialer{KeepAlive: -1}

func dialAddr(ctx context.Context, network string, to netip.AddrPort) (net.Conn, error) {
	switch network {
	case "tcp", "tcp4", "tcp6", "udp", "udp4", "udp6":
		return plainDialer.DialContext(ctx, network, to.String())
	}
	return nil, net.UnknownNetworkError(network)
}
