package netguard

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

const (
	maxCachedNames = 1 << 17
	maxTTL         = time.Hour
	// hostsTTL applies to names from the hosts file, which carry no TTL.
	hostsTTL      = 5 * time.Second
	lookupTimeout = 20 * time.Second
)

var loopback = []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}

// resolver caches the results of Go's own resolver, which knows the hosts file and the search
// domains. That resolver does not expose TTLs, so a ttlRecorder reads them from the responses.
type resolver struct {
	servers []string
	now     func() time.Time
	flights singleflight.Group

	mu    sync.RWMutex
	cache map[string]cachedName
}

type cachedName struct {
	addrs   []netip.Addr
	expires time.Time
}

func newResolver(servers []string) *resolver {
	r := &resolver{now: time.Now, cache: map[string]cachedName{}}
	for _, server := range servers {
		if _, _, err := net.SplitHostPort(server); err != nil {
			server = net.JoinHostPort(strings.Trim(server, "[]"), "53")
		}
		r.servers = append(r.servers, server)
	}
	return r
}

// lookup returns a slice that callers share and must not change.
func (r *resolver) lookup(ctx context.Context, host string) ([]netip.Addr, error) {
	host = strings.ToLower(host)
	r.mu.RLock()
	hit, ok := r.cache[host]
	r.mu.RUnlock()
	if ok && r.now().Before(hit.expires) {
		return hit.addrs, nil
	}
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr.Unmap()}, nil
	}
	if strings.TrimSuffix(host, ".") == "localhost" || strings.HasSuffix(host, ".localhost") {
		return loopback, nil
	}
	select {
	case <-ctx.Done():
		return nil, &net.DNSError{
			UnwrapErr: ctx.Err(),
			Err:       ctx.Err().Error(),
			Name:      host,
			IsTimeout: errors.Is(ctx.Err(), context.DeadlineExceeded),
		}
	case result := <-r.flights.DoChan(host, func() (any, error) { return r.refresh(host) }):
		return result.Val.([]netip.Addr), result.Err
	}
}

// refresh has its own deadline because callers with different ones share it.
func (r *resolver) refresh(host string) ([]netip.Addr, error) {
	ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
	defer cancel()
	var addrs []netip.Addr
	var err error
	// A second try covers one SERVFAIL even where resolv.conf says "attempts:1".
	for try := range 2 {
		recorder := &ttlRecorder{servers: r.servers, first: try}
		addrs, err = (&net.Resolver{PreferGo: true, Dial: recorder.dial}).LookupNetIP(ctx, "ip", host)
		if err == nil {
			addrs = alternateFamilies(addrs)
			r.store(host, addrs, recorder.ttl())
			return addrs, nil
		}
		if dnsErr, ok := errors.AsType[*net.DNSError](err); ok {
			dnsErr.Server = "" // Users must not see it, and it is wrong when Resolvers is set.
			if dnsErr.IsNotFound && recorder.allAnswered() {
				break
			}
			if dnsErr.IsNotFound {
				dnsErr.IsNotFound = false
				dnsErr.Err = "server misbehaving"
			}
			dnsErr.UnwrapErr = errors.Join(dnsErr.UnwrapErr, recorder.dialError())
		}
	}
	return nil, err
}

func (r *resolver) store(host string, addrs []netip.Addr, ttl time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.cache, host)
	if ttl <= 0 {
		return
	}
	if len(r.cache) >= maxCachedNames {
		for name := range r.cache {
			delete(r.cache, name)
			break
		}
	}
	r.cache[strings.Clone(host)] = cachedName{addrs: addrs, expires: r.now().Add(ttl)}
}

// alternateFamilies keeps the preferred address first, then alternates, so
// that a broken family costs one head start and not one for each address.
func alternateFamilies(addrs []netip.Addr) []netip.Addr {
	var preferred, other []netip.Addr
	for _, addr := range addrs {
		addr = addr.Unmap()
		if addr.Is4() == addrs[0].Unmap().Is4() {
			preferred = append(preferred, addr)
		} else {
			other = append(other, addr)
		}
	}
	out := make([]netip.Addr, 0, len(addrs))
	for i := range min(max(len(preferred), len(other)), maxAttempts) {
		if i < len(preferred) {
			out = append(out, preferred[i])
		}
		if i < len(other) {
			out = append(out, other[i])
		}
	}
	return out
}
