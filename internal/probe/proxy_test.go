package probe

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"testing"

	"stillup/internal/netguard"
	"stillup/internal/testenv/certs"
)

// splice joins a proxy's client to the one server behind the proxy.
func splice(client net.Conn, url string) {
	server, err := net.Dial("tcp", "127.0.0.1:"+port(url))
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(server, client) }()
	_, _ = io.Copy(client, server)
}

func TestProxiesReachNamesThatOnlyTheyKnow(t *testing.T) {
	b := newHarness(t)
	ca := certs.NewCA(t)
	inner := tlsSite(t, ca.Issue(t, certs.Spec{Names: []string{"inner.test"}}).ServerConfig(), respondWith("tunnelled"))
	web := serveTCP(t, func(conn net.Conn) {
		req, err := http.ReadRequest(bufio.NewReader(conn))
		switch {
		case err != nil:
		case req.Header.Get("Proxy-Authorization") != "Basic dTpw":
			fmt.Fprint(conn, "HTTP/1.1 407 No\r\n\r\n")
		case req.Method == http.MethodConnect && req.Host == "inner.test:443":
			fmt.Fprint(conn, "HTTP/1.1 200 OK\r\n\r\n")
			splice(conn, inner)
		default:
			fmt.Fprint(conn, "HTTP/1.1 200 OK\r\n\r\n", req.RequestURI)
		}
	})
	socks := serveTCP(t, func(conn net.Conn) {
		for _, exchange := range [][2]string{{"\x05\x01\x00", "\x05\x00"}, {"\x05\x01\x00\x03\x0ainner.test\x01\xbb", "\x05\x00\x00\x01\x00\x00\x00\x00\x00\x00"}} {
			got := make([]byte, len(exchange[0]))
			_, _ = io.ReadFull(conn, got)
			if string(got) != exchange[0] {
				return
			}
			fmt.Fprint(conn, exchange[1])
		}
		splice(conn, inner)
	})
	for _, tc := range []struct{ target, proxy, body, cause string }{
		{"http://inner.test/a?b", "u:p@" + web, "http://inner.test/a?b", ""},
		{"https://inner.test", "u:p@" + web, "tunnelled", ""},
		{"https://inner.test", "socks5://" + socks, "tunnelled", ""},
		{"https://inner.test", web, "", "Proxy: The tunnel was refused with status 407"},
		{"https://inner.test", closedAddress(t), "", "Proxy: Connection refused"},
	} {
		b.want(tc.cause, `{"type":"http","target":%q,"http":{"proxy":%q,"headers":{"Host":"other.test"},"tls":{"ca":%q}},"assertions":[{"op":"equals","value":%q}]}`,
			tc.target, tc.proxy, ca.PEM(), tc.body)
	}
}

func TestGuardJudgesProxyAndTarget(t *testing.T) {
	b := newHarness(t)
	url := site(t, respondWith(""))
	b.guard = netguard.New(netguard.Config{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	b.reach = netguard.Public
	const settings = `{"type":"http","target":%q,"http":{"proxy":%q}}`
	b.up(settings, url, url)
	b.want("Not allowed", settings, "http://[::1]:"+port(url), url)
	b.want("Proxy: Not allowed", settings, url, "http://[::1]:"+port(url))
}
