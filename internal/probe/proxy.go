package probe

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/net/proxy"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

// dialThroughProxy has the guard judge both the proxy and the target.
func (b *httpClient) dialThroughProxy(target *url.URL, protocol string) (*link, error) {
	via, err := url.Parse(b.proxy)
	if err != nil {
		return nil, checkerr.Failf("The proxy is not a valid URL")
	}
	// A name that does not resolve here may be one that only the proxy knows.
	ctx, cancel := context.WithTimeout(b.ctx, b.Settings.Timeout()/4)
	defer cancel()
	if _, err := b.resolve(ctx, "tcp", target.Hostname()); isRefusedByGuard(err) {
		return nil, err
	}
	l, err := b.newLink(net.JoinHostPort(via.Hostname(), checkspec.PortOf(via)))
	if err != nil {
		return nil, b.during("Proxy", err)
	}
	if err := b.passProxy(l, via, target, protocol); err != nil {
		l.hangUp()
		return nil, b.during("Proxy", err)
	}
	return l, nil
}

func (b *httpClient) passProxy(l *link, via, target *url.URL, protocol string) error {
	if via.Scheme == "https" {
		secured, err := b.handshake(l.Conn, b.tls.ForOtherHosts(), via.Hostname(), false)
		if err != nil {
			return err
		}
		l.Conn = secured
	}
	b.doing = "connecting to the target"
	defer addSince(&b.result.Connect, time.Now())
	address := net.JoinHostPort(target.Hostname(), checkspec.PortOf(target))
	switch {
	case via.Scheme == "socks5" || via.Scheme == "socks5h":
		return socksConnect(l.Conn, via, address)
	case target.Scheme == "http" && protocol != "h2":
		l.relay = via
		return nil
	}
	return b.tunnel(l.Conn, via, address)
}

func (b *httpClient) tunnel(conn net.Conn, via *url.URL, address string) error {
	req := &http.Request{
		Method: http.MethodConnect,
		URL:    &url.URL{Opaque: address},
		Host:   address,
		Header: http.Header{"User-Agent": userAgent},
	}
	b.addProxyLogin(req, via)
	if err := req.Write(conn); err != nil {
		return err
	}
	resp, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxHeaderBytes)), req) //nolint:bodyclose // the body is the tunnel
	if err != nil {
		return err
	}
	if resp.StatusCode/100 != 2 {
		return checkerr.Failf("The tunnel was refused with status %s", checkspec.StatusText(resp.StatusCode))
	}
	return nil
}

// forRelay names the target in the request line, where a Host header cannot change it.
func (b *httpClient) forRelay(req *http.Request, via *url.URL) *http.Request {
	req = req.Clone(b.ctx)
	req.URL.Opaque = "//" + req.URL.Host + "/"
	if path := req.URL.EscapedPath(); path != "" {
		req.URL.Opaque = "//" + req.URL.Host + path
	}
	b.addProxyLogin(req, via)
	return req
}

func (b *httpClient) addProxyLogin(req *http.Request, via *url.URL) {
	password, _ := via.User.Password()
	if value := b.basicAuth(via.User.Username(), password); value != "" {
		req.Header.Set("Proxy-Authorization", value)
	}
}

// dialled hands a library a connection that has passed the guard.
type dialled struct{ conn net.Conn }

func (d dialled) Dial(string, string) (net.Conn, error) { return d.conn, nil }

func socksConnect(conn net.Conn, via *url.URL, address string) error {
	dialer, err := proxy.FromURL(via, dialled{conn})
	if err == nil {
		_, err = dialer.Dial("tcp", address)
	}
	return err
}
