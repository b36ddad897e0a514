// Package netguard protects against SSRF. It is the only dialer for addresses that users
// choose. It resolves a name once, checks each address and dials exactly that address,
// so a name cannot pass the check and then point somewhere else.
package netguard

import (
	"fmt"
	"net/netip"
	"slices"
)

// Reach is how far into the server's own network a caller may go.
type Reach int

const (
	// Public reaches the internet only.
	Public Reach = iota
	// Private also reaches private and loopback ranges.
	Private

	// blocked is the reach that link-local and reserved ranges need. Nobody has it.
	blocked
)

// Config is the operator's part of the guard.
type Config struct {
	// Allow opens these ranges to everyone, link-local ones included.
	Allow []netip.Prefix
	// Resolvers are DNS servers, as "ip" or "ip:port". The default is the system's.
	Resolvers []string
}

// Guard hands out dialers that share one name cache.
type Guard struct {
	allow    []netip.Prefix
	resolver *resolver
}

// New returns a guard that is safe for concurrent use.
func New(cfg Config) *Guard {
	return &Guard{allow: slices.Clone(cfg.Allow), resolver: newResolver(cfg.Resolvers)}
}

// Permits is the package's Permits with the operator's list applied.
func (g *Guard) Permits(reach Reach, addr netip.Addr) bool {
	plain := addr.WithZone("").Unmap()
	return Permits(reach, addr) || slices.ContainsFunc(g.allow, func(p netip.Prefix) bool { return p.Contains(plain) })
}

// Permits reports whether a caller with this reach may dial addr.
func Permits(reach Reach, addr netip.Addr) bool {
	needs := classify(addr).needs
	return needs != blocked && needs <= reach
}

// RefusedError reports an address that the caller may not dial.
type RefusedError struct {
	Host string
	Addr netip.Addr
}

// Error leaves out the address behind a name, because that would reveal the server's internal network.
func (e *RefusedError) Error() string {
	r := classify(e.Addr)
	verb := "resolves to"
	if _, err := netip.ParseAddr(e.Host); err == nil {
		verb = "is"
	}
	who := "this workspace may not reach"
	if r.needs == blocked {
		who = "is closed unless the operator allows it"
	}
	return fmt.Sprintf("%s %s %s address, which %s", e.Host, verb, r.kind, who)
}

type addrRange struct {
	prefix netip.Prefix
	needs  Reach
	kind   string
}

func ranges(needs Reach, kind string, prefixes ...string) []addrRange {
	out := make([]addrRange, len(prefixes))
	for i, p := range prefixes {
		out[i] = addrRange{prefix: netip.MustParsePrefix(p), needs: needs, kind: kind}
	}
	return out
}

// The first match wins: some metadata services sit inside private ranges.
var specialRanges = slices.Concat(
	ranges(blocked, "a cloud metadata", "100.100.100.200/32", "168.63.129.16/32", "192.0.0.192/32",
		"fd00:ec2::/32", "fd20:ce::254/128", "fd00:c1::a9fe:a9fe/128"),
	ranges(blocked, "a link-local", "169.254.0.0/16", "fe80::/10"),
	ranges(blocked, "a multicast", "224.0.0.0/4", "ff00::/8"),
	ranges(Private, "a loopback", "127.0.0.0/8", "::1/128"),
	ranges(Private, "a private", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10",
		"198.18.0.0/15", "fc00::/7", "fec0::/10"),
	ranges(Private, "a documentation", "192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32", "3fff::/20"),
	ranges(blocked, "a reserved", "0.0.0.0/8", "192.0.0.0/24", "240.0.0.0/4", "2001::/32"),
)

var (
	nat64     = netip.MustParsePrefix("64:ff9b::/96")
	sixToFour = netip.MustParsePrefix("2002::/16")
	globalV6  = netip.MustParsePrefix("2000::/3")
)

func classify(addr netip.Addr) addrRange {
	addr = embeddedV4(addr.WithZone("").Unmap())
	for _, r := range specialRanges {
		if r.prefix.Contains(addr) {
			return r
		}
	}
	if addr.Is4() || globalV6.Contains(addr) {
		return addrRange{needs: Public, kind: "a public"}
	}
	return addrRange{needs: blocked, kind: "a reserved"}
}

// embeddedV4 is the IPv4 address that a translating gateway would deliver to.
func embeddedV4(addr netip.Addr) netip.Addr {
	b := addr.As16()
	switch {
	case nat64.Contains(addr):
		return netip.AddrFrom4([4]byte(b[12:]))
	case sixToFour.Contains(addr):
		return netip.AddrFrom4([4]byte(b[2:6]))
	}
	return addr
}
