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

// dialThroughProxy applies the address guard to both the proxy and the target.
func (client *httpClient) dialThroughProxy(target *url.URL, protocol string) (*connection, error) {
	via, err := url.Parse(client.proxy)
	if err != nil {
		return nil, checkerr.Failf("The proxy is not a valid URL")
	}
	// A name that does not resolve here may be one that only the proxy knows.
	ctx, cancel := context.WithTimeout(client.ctx, client.Settings.Timeout()/4)
	defer cancel()
	_, err = client.resolve(ctx, "tcp", target.Hostname())
	if isRefusedByGuard(err) {
		return nil, err
	}
	conn, err := client.openConnection(net.JoinHostPort(via.Hostname(), checkspec.PortOf(via)))
	if err != nil {
		return nil, client.during("Proxy", err)
	}
	if err := client.negotiateProxy(conn, via, target, protocol); err != nil {
		conn.abort()
		return nil, client.during("Proxy", err)
	}
	return conn, nil
}

func (client *httpClient) negotiateProxy(conn *connection, via, target *url.URL, protocol string) error {
	if via.Scheme == "https" {
		secured, err := client.handshake(conn.Conn, client.tls.ForOtherHosts(), via.Hostname(), false)
		if err != nil {
			return err
		}
		conn.Conn = secured
	}
	client.activity = "connecting to the target"
	defer addSince(&client.result.Connect, time.Now())
	address := net.JoinHostPort(target.Hostname(), checkspec.PortOf(target))
	switch {
	case via.Scheme == "socks5" || via.Scheme == "socks5h":
		return socksConnect(conn.Conn, via, address)
	case target.Scheme == "http" && protocol != "h2":
		conn.forwardProxy = via
		return nil
	}
	return client.tunnel(conn.Conn, via, address)
}

func (client *httpClient) tunnel(conn net.Conn, via *url.URL, address string) error {
	req := &http.Request{
		Method: http.MethodConnect,
		URL:    &url.URL{Opaque: address},
		Host:   address,
		Header: http.Header{"User-Agent": userAgent},
	}
	client.addProxyLogin(req, via)
	if err := req.Write(conn); err != nil {
		return err
	}
	reader := bufio.NewReader(io.LimitReader(conn, maxHeaderBytes))
	resp, err := http.ReadResponse(reader, req) //nolint:bodyclose // The body is the tunnel.
	if err != nil {
		return err
	}
	if resp.StatusCode/100 != 2 {
		return checkerr.Failf("The tunnel was refused with status %s", checkspec.StatusText(resp.StatusCode))
	}
	return nil
}

// forForwardProxy names the target in the request line, where a Host header cannot change it.
func (client *httpClient) forForwardProxy(req *http.Request, via *url.URL) *http.Request {
	req = req.Clone(client.ctx)
	req.URL.Opaque = "//" + req.URL.Host + "/"
	if path := req.URL.EscapedPath(); path != "" {
		req.URL.Opaque = "//" + req.URL.Host + path
	}
	client.addProxyLogin(req, via)
	return req
}

func (client *httpClient) addProxyLogin(req *http.Request, via *url.URL) {
	password, _ := via.User.Password()
	if value := client.basicAuth(via.User.Username(), password); value != "" {
		req.Header.Set("Proxy-Authorization", value)
	}
}

// fixedDialer hands a library a connection that has passed the guard.
type fixedDialer struct{ conn net.Conn }

func (d fixedDialer) Dial(string, string) (net.Conn, error) { return d.conn, nil }

func socksConnect(conn net.Conn, via *url.URL, address string) error {
	dialer, err := proxy.FromURL(via, fixedDialer{conn: conn})
	if err != nil {
		return err
	}
	_, err = dialer.Dial("tcp", address)
	return err
}
