package web

import (
	"net/netip"
	"strings"
	"testing"
)

func TestClientIsTheLastHopThatNoTrustedProxyHolds(t *testing.T) {
	proxies := Proxies{netip.MustParsePrefix("10.0.0.0/8")}
	for name, tc := range map[string]struct{ peer, header, want string }{
		"an untrusted peer's header is ignored": {"192.0.2.1", "198.51.100.1", "192.0.2.1"},
		"one proxy":                             {"10.0.0.1", "198.51.100.1", "198.51.100.1"},
		"what the client put first is ignored":  {"10.0.0.1", "203.0.113.9, 198.51.100.1, 10.0.0.2", "198.51.100.1"},
		"nonsense stops at the proxy":           {"10.0.0.1", "unknown", "10.0.0.1"},
	} {
		t.Run(name, func(t *testing.T) {
			got := proxies.client(netip.MustParseAddr(tc.peer), strings.Split(tc.header, ","))
			if got.String() != tc.want {
				t.Errorf("got %s, want %s", got, tc.want)
			}
		})
	}
}

func TestLocalPathNeverLeavesTheSite(t *testing.T) {
	for _, path := range []string{"", "https://example.test", "//example.test", `/\example.test`, "/\t/example.test", "javascript:1"} {
		t.Run(path, func(t *testing.T) {
			if got := LocalPath(path, "/home"); got != "/home" {
				t.Errorf("LocalPath(%q) = %q", path, got)
			}
		})
	}
	if got := LocalPath("/monitors?q=a", "/home"); got != "/monitors?q=a" {
		t.Errorf("a local path became %q", got)
	}
}
