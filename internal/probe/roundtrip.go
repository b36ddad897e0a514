package probe

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"net/url"
	"sync"
	"syscall"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

const (
	maxHeaderBytes = 256 << 10
	// noSharedProtocol is the TLS alert for a failed ALPN.
	noSharedProtocol = "no application protocol"
)

var (
	readers = sync.Pool{New: func() any { return bufio.NewReader(nil) }}
	writers = sync.Pool{New: func() any { return bufio.NewWriter(nil) }}

	errSpeaksHTTP2 = checkerr.Failf("The server speaks only HTTP/2")
	errNoHTTP2     = checkerr.Failf("The server does not offer HTTP/2")
)

func (client *httpClient) dial(target *url.URL, protocol string) (*connection, error) {
	conn, err := client.dialPlain(target, protocol)
	if err != nil {
		return conn, err
	}
	if target.Scheme != "https" {
		return conn, nil
	}
	config := client.tls
	monitored := client.monitoredURL != nil && target.Hostname() == client.monitoredURL.Hostname()
	if !monitored {
		config = config.ForOtherHosts()
	}
	secured, err := client.handshake(conn.Conn, config, target.Hostname(), monitored, protocol)
	if err != nil {
		conn.abort()
		return nil, err
	}
	conn.Conn = secured
	conn.protocol = secured.ConnectionState().NegotiatedProtocol
	return conn, nil
}

func (client *httpClient) dialPlain(u *url.URL, protocol string) (*connection, error) {
	if client.proxy != "" {
		return client.dialThroughProxy(u, protocol)
	}
	return client.openConnection(net.JoinHostPort(u.Hostname(), checkspec.PortOf(u)))
}

// roundTrip sends one request. It starts with HTTP/1.1, the cheaper protocol
// for a single request, and switches to HTTP/2 if the server accepts nothing else.
func (client *httpClient) roundTrip(request *httpRequest, trusted bool) (*response, error) {
	if client.version == "2" {
		return client.sendHTTP2(client.newRequest(request, trusted))
	}
	if conn := client.takeIdle(request.url); conn != nil {
		resp, err := client.sendHTTP1(conn, client.newRequest(request, trusted))
		// A server may say 408 as it drops an idle connection.
		if err == nil && resp.StatusCode == http.StatusRequestTimeout {
			resp.close()
		} else if !isConnectionClosed(err) {
			return resp, err
		}
	}
	resp, needsHTTP2, err := client.tryHTTP1(request, trusted)
	if client.version == "1.1" || !needsHTTP2 {
		return resp, err
	}
	second, secondErr := client.sendHTTP2(client.newRequest(request, trusted))
	if secondErr != nil {
		if errors.Is(err, errSpeaksHTTP2) {
			err = secondErr
		}
		return resp, err
	}
	if resp != nil {
		resp.close()
	}
	return second, nil
}

// tryHTTP1 sends the request on a new connection, and reports whether the outcome suggests that the server needs HTTP/2.
func (client *httpClient) tryHTTP1(request *httpRequest, trusted bool) (resp *response, needsHTTP2 bool, err error) {
	conn, err := client.dial(request.url, "http/1.1")
	if err != nil {
		return nil, remoteAlert(err) == noSharedProtocol, err
	}
	isTLS := request.url.Scheme == "https"
	resp, err = client.sendHTTP1(conn, client.newRequest(request, trusted))
	if err != nil {
		closedWithoutALPN := isTLS && conn.protocol == "" && isConnectionClosed(err)
		return nil, errors.Is(err, errSpeaksHTTP2) || closedWithoutALPN, err
	}
	return resp, isTLS && resp.StatusCode == http.StatusHTTPVersionNotSupported, nil
}

// sendHTTP1 takes over the connection, which is released with the response, or at once on an error.
func (client *httpClient) sendHTTP1(conn *connection, req *http.Request) (*response, error) {
	client.activity = "waiting for a response"
	began := time.Now()
	writeErr := client.write(conn, req)

	resp := &response{httpClient: client, conn: conn, limit: io.LimitedReader{R: conn.Conn, N: maxHeaderBytes}}
	resp.reader = readers.Get().(*bufio.Reader)
	resp.reader.Reset(&resp.limit)
	// A server may respond and close before it has read the whole request.
	_, err := resp.reader.Peek(1)
	resp.began = time.Now()
	client.result.FirstByte += resp.began.Sub(began)
	if err != nil {
		resp.close()
		if writeErr != nil && remoteAlert(err) == "" {
			return nil, writeErr
		}
		return nil, err
	}
	if err := resp.readHead(req); err != nil {
		resp.close()
		return nil, err
	}
	return resp, nil
}

func (client *httpClient) write(conn *connection, req *http.Request) error {
	if conn.forwardProxy != nil {
		req = client.forForwardProxy(req, conn.forwardProxy)
	}
	w := writers.Get().(*bufio.Writer)
	defer writers.Put(w)
	w.Reset(conn.Conn)
	defer w.Reset(nil)
	if err := req.Write(w); err != nil {
		return err
	}
	return w.Flush()
}

func (resp *response) readHead(req *http.Request) error {
	resp.activity = "reading the response's headers"
	start, _ := resp.reader.Peek(resp.reader.Buffered())
	const settingsFrame = 4
	if len(start) > 3 && start[0] == 0 && start[3] == settingsFrame {
		return errSpeaksHTTP2
	}
	if !bytes.HasPrefix([]byte("HTTP/"), start[:min(len(start), 5)]) {
		resp.keepEvidence(start)
		return checkerr.Failf("The server responded, but not in HTTP")
	}
	for {
		//nolint:bodyclose // Closing the body would read it, and it may be endless. The connection is closed instead.
		head, err := http.ReadResponse(resp.reader, req)
		switch {
		case err != nil && resp.limit.N == 0:
			return checkerr.Failf("The response's headers are larger than %d KB", maxHeaderBytes>>10)
		case err != nil && resp.ctx.Err() != nil:
			return resp.ctx.Err()
		case isAny(err, io.ErrUnexpectedEOF, syscall.ECONNRESET):
			return io.ErrUnexpectedEOF
		case err != nil:
			return checkerr.Failf("The response's headers are not valid HTTP") // The error itself may quote a cookie.
		case head.StatusCode >= 200 || head.StatusCode == http.StatusSwitchingProtocols:
			resp.Response = head
			resp.limit.N = math.MaxInt64
			return nil
		}
	}
}
