package probe

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"time"

	"stillup/internal/domain/checkspec"
)

func (b *httpClient) sendHTTP2(req *http.Request) (*response, error) {
	l, err := b.dial(req.URL, "h2")
	if remoteAlert(err) == noSharedProtocol {
		return nil, errNoHTTP2
	}
	if err != nil {
		return nil, err
	}
	resp := &response{httpClient: b, link: l}
	if req.URL.Scheme == "https" && l.protocol != "h2" {
		resp.close()
		return nil, errNoHTTP2
	}
	began := time.Now()
	client, err := http2Transport(l, req.URL.Scheme).NewClientConn(b.ctx, req.URL.Scheme, net.JoinHostPort(req.URL.Hostname(), checkspec.PortOf(req.URL)))
	if err == nil {
		req.Close = false
		resp.Response, err = client.RoundTrip(req.WithContext(b.ctx)) //nolint:bodyclose // closed with the response
	}
	resp.began = time.Now()
	b.result.FirstByte += resp.began.Sub(began)
	if err != nil {
		resp.close()
		return nil, err
	}
	return resp, nil
}

// http2Transport speaks HTTP/2 on l and can dial nothing else.
func http2Transport(l *link, scheme string) *http.Transport {
	var protocols http.Protocols
	protocols.SetHTTP2(scheme == "https")
	protocols.SetUnencryptedHTTP2(scheme != "https")
	dial := func(context.Context, string, string) (net.Conn, error) { return l.Conn, nil }
	return &http.Transport{
		Protocols:              &protocols,
		DialContext:            dial,
		DialTLSContext:         dial,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
}

func mayNeedHTTP2(u *url.URL, l *link, resp *response, err error) bool {
	if err == nil {
		return u.Scheme == "https" && resp.StatusCode == http.StatusHTTPVersionNotSupported
	}
	if l == nil {
		return remoteAlert(err) == noSharedProtocol
	}
	return errors.Is(err, errSpeaksHTTP2) || u.Scheme == "https" && l.protocol == "" && isHangUp(err)
}
