package probe

import (
	"bufio"
	"cmp"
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
	h := newHarness(t)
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
		for _, exchange := range [][2]string{
			{"\x05\x01\x00", "\x05\x00"}, {"\x05\x01\x00\x03\x0ainner.test\x01\xbb", "\x05\x00\x00\x01\x00\x00\x00\x00\x00\x00"},
		} {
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
		{target: "http://inner.test/a?b", proxy: "u:p@" + web, body: "http://inner.test/a?b"},
		{target: "https://inner.test", proxy: "u:p@" + web, body: "tunnelled"},
		{target: "https://inner.test", proxy: "socks5://" + socks, body: "tunnelled"},
		{target: "https://inner.test", proxy: web, cause: "Proxy: The tunnel was refused with status 407"},
		{target: "https://inner.test", proxy: closedAddress(t), cause: "Proxy: Connection refused"},
	} {
		t.Run(cmp.Or(tc.cause, tc.body), func(t *testing.T) {
			h := h.forSubtest(t)
			h.want(tc.cause, `{"type":"http","target":%q,"http":{"proxy":%q,"headers":{"Host":"other.test"},"tls":{"ca":%q}},
				"assertions":[{"op":"equals","value":%q}]}`,
				tc.target, tc.proxy, ca.PEM(), tc.body)
		})
	}
}

func TestGuardChecksProxyAndTarget(t *testing.T) {
	h := newHarness(t)
	url := site(t, respondWith(""))
	h.guard = netguard.New(netguard.Config{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	h.reach = netguard.Public
	const settings = `{"type":"http","target":%q,"http":{"proxy":%q}}`
	h.up(settings, url, url)
	h.want("Not allowed", settings, "http://[::1]:"+port(url), url)
	h.want("Proxy: Not allowed", settings, url, "http://[::1]:"+port(url))
}
