package probe

import (
	"context"
	"net"
	"net/http"
	"time"

	"stillup/internal/domain/checkspec"
)

func (client *httpClient) sendHTTP2(req *http.Request) (*response, error) {
	conn, err := client.dial(req.URL, "h2")
	if remoteAlert(err) == noSharedProtocol {
		return nil, errNoHTTP2
	}
	if err != nil {
		return nil, err
	}
	resp := &response{httpClient: client, conn: conn}
	if req.URL.Scheme == "https" && conn.protocol != "h2" {
		resp.close()
		return nil, errNoHTTP2
	}
	began := time.Now()
	resp.Response, err = client.roundTripHTTP2(conn, req) //nolint:bodyclose // The body is closed with the response.
	resp.began = time.Now()
	client.result.FirstByte += resp.began.Sub(began)
	if err != nil {
		resp.close()
		return nil, err
	}
	return resp, nil
}

func (client *httpClient) roundTripHTTP2(conn *connection, req *http.Request) (*http.Response, error) {
	address := net.JoinHostPort(req.URL.Hostname(), checkspec.PortOf(req.URL))
	h2, err := http2Transport(conn, req.URL.Scheme).NewClientConn(client.ctx, req.URL.Scheme, address)
	if err != nil {
		return nil, err
	}
	req.Close = false
	return h2.RoundTrip(req.WithContext(client.ctx))
}

// http2Transport speaks HTTP/2 on the given connection and can dial nothing else.
func http2Transport(conn *connection, scheme string) *http.Transport {
	var protocols http.Protocols
	protocols.SetHTTP2(scheme == "https")
	protocols.SetUnencryptedHTTP2(scheme != "https")
	dial := func(context.Context, string, string) (net.Conn, error) { return conn.Conn, nil }
	return &http.Transport{
		Protocols:              &protocols,
		DialContext:            dial,
		DialTLSContext:         dial,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
}
