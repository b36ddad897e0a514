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

func (b *httpClient) dial(u *url.URL, protocol string) (*link, error) {
	l, err := b.dialPlain(u, protocol)
	if err != nil {
		return l, err
	}
	if u.Scheme != "https" {
		return l, nil
	}
	config := b.tls
	monitored := b.home != nil && u.Hostname() == b.home.Hostname()
	if !monitored {
		config = config.ForOtherHosts()
	}
	secured, err := b.handshake(l.Conn, config, u.Hostname(), monitored, protocol)
	if err != nil {
		l.hangUp()
		return nil, err
	}
	l.Conn = secured
	l.protocol = secured.ConnectionState().NegotiatedProtocol
	return l, nil
}

func (b *httpClient) dialPlain(u *url.URL, protocol string) (*link, error) {
	if b.proxy != "" {
		return b.dialThroughProxy(u, protocol)
	}
	return b.newLink(net.JoinHostPort(u.Hostname(), checkspec.PortOf(u)))
}

// roundTrip sends one request. It starts with HTTP/1.1, the cheaper protocol
// for a single request, and turns to HTTP/2 when the server takes nothing else.
func (b *httpClient) roundTrip(c *call, trusted bool) (*response, error) {
	if b.version == "2" {
		return b.sendHTTP2(b.newRequest(c, trusted))
	}
	if l := b.takeIdle(c.url); l != nil {
		resp, err := b.sendHTTP1(l, b.newRequest(c, trusted))
		// A server may say 408 as it drops an idle connection.
		if err == nil && resp.StatusCode == http.StatusRequestTimeout {
			resp.close()
		} else if !isHangUp(err) {
			return resp, err
		}
	}
	var resp *response
	l, err := b.dial(c.url, "http/1.1")
	if err == nil {
		resp, err = b.sendHTTP1(l, b.newRequest(c, trusted))
	}
	if b.version == "1.1" || !mayNeedHTTP2(c.url, l, resp, err) {
		return resp, err
	}
	second, secondErr := b.sendHTTP2(b.newRequest(c, trusted))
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

// sendHTTP1 takes over l: it is released with the response, or at once on an error.
func (b *httpClient) sendHTTP1(l *link, req *http.Request) (*response, error) {
	b.doing = "waiting for a reply"
	began := time.Now()
	writeErr := b.write(l, req)

	resp := &response{httpClient: b, link: l, limit: io.LimitedReader{R: l.Conn, N: maxHeaderBytes}}
	resp.reader = readers.Get().(*bufio.Reader)
	resp.reader.Reset(&resp.limit)
	// A server may answer and close before it has read the whole request.
	_, err := resp.reader.Peek(1)
	resp.began = time.Now()
	b.result.FirstByte += resp.began.Sub(began)
	if err == nil {
		err = resp.readHead(req)
	} else if writeErr != nil && remoteAlert(err) == "" {
		err = writeErr
	}
	if err != nil {
		resp.close()
		return nil, err
	}
	return resp, nil
}

func (b *httpClient) write(l *link, req *http.Request) error {
	if l.relay != nil {
		req = b.forRelay(req, l.relay)
	}
	w := writers.Get().(*bufio.Writer)
	defer writers.Put(w)
	w.Reset(l.Conn)
	defer w.Reset(nil)
	if err := req.Write(w); err != nil {
		return err
	}
	return w.Flush()
}

func (resp *response) readHead(req *http.Request) error {
	resp.doing = "reading the reply's headers"
	start, _ := resp.reader.Peek(resp.reader.Buffered())
	const settingsFrame = 4
	if len(start) > 3 && start[0] == 0 && start[3] == settingsFrame {
		return errSpeaksHTTP2
	}
	if !bytes.HasPrefix([]byte("HTTP/"), start[:min(len(start), 5)]) {
		resp.keepEvidence(start)
		return checkerr.Failf("The server answered, but not in HTTP")
	}
	for {
		head, err := http.ReadResponse(resp.reader, req) //nolint:bodyclose // closing it would read an endless body; the link is closed instead
		switch {
		case err != nil && resp.limit.N == 0:
			return checkerr.Failf("The reply's headers are larger than %d KB", maxHeaderBytes>>10)
		case err != nil && resp.ctx.Err() != nil:
			return resp.ctx.Err()
		case isAny(err, io.ErrUnexpectedEOF, syscall.ECONNRESET):
			return io.ErrUnexpectedEOF
		case err != nil:
			return checkerr.Failf("The reply's headers are not valid HTTP") // err may quote a cookie
		case head.StatusCode >= 200 || head.StatusCode == http.StatusSwitchingProtocols:
			resp.Response = head
			resp.limit.N = math.MaxInt64
			return nil
		}
	}
}
