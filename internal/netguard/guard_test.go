package netguard

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"stillup/internal/testenv/dnsserver"
)

func TestPermits(t *testing.T) {
	for _, tc := range []struct {
		public, private bool
		addrs           string
	}{
		{public: true, private: true, addrs: "8.8.8.8 172.32.0.1 100.128.0.1 2606:4700::1111 ::ffff:8.8.8.8 64:ff9b::808:808 2002:808:808::1"},
		{
			public:  false,
			private: true,
			addrs:   "127.0.0.1 127.9.9.9 ::1 10.1.2.3 172.16.0.1 192.168.1.1 100.64.0.1 198.18.0.1 fd12::1 fd12::1%eth0 ::ffff:10.0.0.1 64:ff9b::7f00:1 2002:a00:1::1",
		},
		{
			public: false,
			addrs:  "169.254.169.254 ::ffff:169.254.169.254 64:ff9b::a9fe:a9fe 2002:a9fe:a9fe:: fe80::1 fe80::1%eth0 100.100.100.200 168.63.129.16 fd00:ec2::254",
		},
		{public: false, addrs: "0.0.0.0 0.1.2.3 :: ::7f00:1 ::ffff:0:7f00:1 64:ff9b:1::1 2001::1 224.0.0.1 ff02::1 255.255.255.255"},
	} {
		t.Run(strings.Fields(tc.addrs)[0], func(t *testing.T) {
			for text := range strings.FieldsSeq(tc.addrs) {
				addr := netip.MustParseAddr(text)
				public := Permits(Public, addr)
				private := Permits(Private, addr)
				if public != tc.public || private != tc.private {
					t.Errorf("%s: public %v, private %v", text, public, private)
				}
			}
		})
	}
	if Permits(Private, netip.Addr{}) {
		t.Error("the zero address is permitted")
	}
}

func TestOperatorsListOpensOnlyItsRanges(t *testing.T) {
	guard := New(Config{Allow: []netip.Prefix{netip.MustParsePrefix("169.254.7.0/24")}})
	for text, want := range map[string]bool{"169.254.7.1": true, "::ffff:169.254.7.1": true, "169.254.8.1": false, "10.0.0.1": false} {
		t.Run(text, func(t *testing.T) {
			if got := guard.Permits(Public, netip.MustParseAddr(text)); got != want {
				t.Errorf("%s: got %v", text, got)
			}
		})
	}
}

func listen(t *testing.T) (port string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	_, port, _ = net.SplitHostPort(listener.Addr().String())
	return port
}

func guardWith(t *testing.T, records ...string) (*Guard, *dnsserver.Server) {
	server := dnsserver.Start(t, records...)
	return New(Config{Resolvers: []string{server.Addr}}), server
}

func TestDialChecksTheAddressBehindAName(t *testing.T) {
	guard, _ := guardWith(t, "app.test. 60 A 127.0.0.1")
	port := listen(t)
	for _, host := range []string{"app.test", "localhost", "127.0.0.1", "::ffff:127.0.0.1"} {
		t.Run(host, func(t *testing.T) {
			_, err := guard.Dialer(Public).DialContext(t.Context(), "tcp", net.JoinHostPort(host, port))
			if _, refused := errors.AsType[*RefusedError](err); !refused {
				t.Errorf("%s with public reach: %v", host, err)
			}
			conn, err := guard.Dialer(Private).DialContext(t.Context(), "tcp", net.JoinHostPort(host, port))
			if err != nil {
				t.Fatalf("%s with private reach: %v", host, err)
			}
			conn.Close()
		})
	}
}

func TestDialFallsBackToAnAddressThatAccepts(t *testing.T) {
	guard, _ := guardWith(t, "app.test. 60 AAAA ::1", "app.test. 60 A 127.0.0.1")
	address := "app.test:" + listen(t)
	conn, err := guard.Dialer(Private).DialContext(t.Context(), "tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
	if _, err := guard.Dialer(Private).DialContext(t.Context(), "tcp6", address); err == nil {
		t.Error("tcp6 connected over IPv4")
	}
}

func TestResolveNamesTheMissingFamily(t *testing.T) {
	guard, _ := guardWith(t, "app.test. 60 A 127.0.0.1")
	if _, err := guard.Dialer(Private).Resolve(t.Context(), "tcp6", "app.test"); err == nil || err.Error() != "app.test has no IPv6 address" {
		t.Errorf("got %v", err)
	}
}

func wantAddrs(t *testing.T, guard *Guard, host, want string) {
	t.Helper()
	addrs, err := guard.resolver.lookup(t.Context(), host)
	if got := fmt.Sprint(addrs); got != want {
		t.Fatalf("got %s (%v), want %s", got, err, want)
	}
}

func TestCacheHoldsForTheShortestTTL(t *testing.T) {
	guard, server := guardWith(t, "app.test. 30 CNAME real.test.", "real.test. 600 A 127.0.0.1")
	now := time.Now()
	guard.resolver.now = func() time.Time { return now }
	wantAddrs(t, guard, "app.test", "[127.0.0.1]")
	server.Set("app.test. 30 A 127.0.0.2")
	now = now.Add(29 * time.Second)
	wantAddrs(t, guard, "App.Test", "[127.0.0.1]")
	now = now.Add(2 * time.Second)
	wantAddrs(t, guard, "app.test", "[127.0.0.2]")
}

func TestAnswerOverTCPIsCachedToo(t *testing.T) {
	var records []string
	for i := range 60 {
		records = append(records, fmt.Sprintf("big.test. 60 A 127.0.0.%d", i+1))
	}
	guard, server := guardWith(t, records...)
	first, _ := guard.resolver.lookup(t.Context(), "big.test")
	asked := server.Questions()
	wantAddrs(t, guard, "big.test", fmt.Sprint(first))
	if len(first) != maxAttempts || server.Questions() != asked {
		t.Errorf("got %v after %d and then %d questions", first, asked, server.Questions())
	}
}

func TestFailureIsNotCached(t *testing.T) {
	guard, server := guardWith(t)
	wantAddrs(t, guard, "app.test", "[]")
	server.Set("app.test. 60 A 127.0.0.1")
	wantAddrs(t, guard, "app.test", "[127.0.0.1]")
}

func TestHalfAnAnswerIsNotCached(t *testing.T) {
	guard, server := guardWith(t, "app.test. 60 A 127.0.0.1", "app.test. 60 AAAA ::1")
	server.Fail(dns.TypeA, 100)
	wantAddrs(t, guard, "app.test", "[::1]")
	server.Fail(dns.TypeA, 0)
	if _, err := guard.Dialer(Private).Resolve(t.Context(), "tcp4", "app.test"); err != nil {
		t.Error(err)
	}
}

func TestOneServfailIsNoFailure(t *testing.T) {
	guard, server := guardWith(t, "app.test. 60 A 127.0.0.1")
	server.Fail(dns.TypeA, 1)
	wantAddrs(t, guard, "app.test", "[127.0.0.1]")
}

func TestCacheIsBounded(t *testing.T) {
	r := newResolver(nil)
	for i := range maxCachedNames + 10 {
		r.store(fmt.Sprint(i), loopback, time.Minute)
	}
	if len(r.cache) != maxCachedNames {
		t.Errorf("holds %d names", len(r.cache))
	}
}
