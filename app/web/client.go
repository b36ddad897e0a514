package web

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"
)

// Proxies are the networks whose X-Forwarded-For is trusted.
type Proxies []netip.Prefix

type proxiesKey struct{}

// Trust makes ClientAddress look past these proxies for this request.
func (p Proxies) Trust(c *fiber.Ctx) error {
	c.Locals(proxiesKey{}, p)
	return c.Next()
}

// ClientAddress is who sent the request. Use it rather than c.IP.
func ClientAddress(c *fiber.Ctx) netip.Addr {
	peer, _ := netip.AddrFromSlice(c.Context().RemoteIP())
	proxies, _ := c.Locals(proxiesKey{}).(Proxies)
	if len(proxies) == 0 {
		return peer.Unmap()
	}
	var hops []string
	for _, header := range c.Request().Header.PeekAll(fiber.HeaderXForwardedFor) {
		hops = append(hops, strings.Split(string(header), ",")...)
	}
	return proxies.client(peer.Unmap(), hops)
}

// client walks back from the peer, since only the hops that trusted proxies
// appended are reliable: a client can put anything before them.
func (p Proxies) client(address netip.Addr, hops []string) netip.Addr {
	for _, hop := range slices.Backward(hops) {
		trusted := slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address) })
		if !trusted {
			break
		}
		previous, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil {
			break
		}
		address = previous.Unmap()
	}
	return address
}
