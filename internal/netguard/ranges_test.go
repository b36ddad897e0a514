package netguard

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

// Nothing in this file dials.

func TestARangeIsGuardedFromItsFirstAddressToItsLast(t *testing.T) {
	for private, prefixes := range map[bool]string{
		true: "10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 172.16.0.0/12 192.168.0.0/16 198.18.0.0/15 fc00::/7",
		false: `0.0.0.0/8 169.254.0.0/16 192.0.0.0/24 224.0.0.0/4 240.0.0.0/4 fe80::/10 ff00::/8
			100.100.100.200/32 168.63.129.16/32 fd00:ec2::/32 fd20:ce::254/128 fd00:c1::a9fe:a9fe/128`,
	} {
		t.Run(fmt.Sprint("private ", private), func(t *testing.T) {
			for text := range strings.FieldsSeq(prefixes) {
				prefix := netip.MustParsePrefix(text)
				bytes := prefix.Addr().AsSlice()
				for bit := prefix.Bits(); bit < 8*len(bytes); bit++ {
					bytes[bit/8] |= 0x80 >> (bit % 8)
				}
				last, _ := netip.AddrFromSlice(bytes)
				for _, addr := range []netip.Addr{prefix.Addr(), last} {
					if Permits(Public, addr) || Permits(Private, addr) != private {
						t.Errorf("%s: public %v, private %v", addr, Permits(Public, addr), Permits(Private, addr))
					}
				}
			}
		})
	}
}

func TestEachAddressOfANameIsCheckedOnEveryNetwork(t *testing.T) {
	guard, _ := guardWith(t, "app.test. 60 A 127.0.0.1", "app.test. 60 A 127.0.0.2", "app.test. 60 A 127.0.0.3")
	allowed := netip.MustParsePrefix("127.0.0.2/32")
	guard.allow = []netip.Prefix{allowed}
	for _, network := range []string{"tcp", "tcp4", "udp", "udp4", "ip"} {
		t.Run(network, func(t *testing.T) {
			route, err := guard.Dialer(Public).Resolve(t.Context(), network, "app.test")
			addrs := route.Addrs()
			if err != nil || len(addrs) != 1 || addrs[0] != allowed.Addr() {
				t.Errorf("%s: got %v, %v", network, addrs, err)
			}
		})
	}
}

func TestARefusalDoesNotRevealTheAddressBehindAName(t *testing.T) {
	guard, _ := guardWith(t, "app.test. 60 A 127.0.0.7")
	_, err := guard.Dialer(Public).Resolve(t.Context(), "tcp", "app.test")
	if _, refused := errors.AsType[*RefusedError](err); !refused || strings.Contains(err.Error(), "127.") {
		t.Errorf("got %v", err)
	}
}
