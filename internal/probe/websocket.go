package probe

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/checkerr"
)

const (
	maxMessageBytes = 1 << 20
	closeWait       = 200 * time.Millisecond
)

// upgrader sends the library's opening request the way an http check would.
type upgrader struct {
	*run
	options *checkspec.WebSocket
	resp    *response
	err     error
}

func (u *upgrader) RoundTrip(req *http.Request) (*http.Response, error) {
	request := httpRequest{
		method:        req.Method,
		url:           req.URL,
		headers:       map[string]string{},
		authorization: u.basicAuth(u.options.Username, u.options.Password),
	}
	maps.Copy(request.headers, u.options.Headers)
	for name := range req.Header {
		request.headers[name] = req.Header.Get(name)
	}
	b := &httpClient{run: u.run, monitoredURL: req.URL, tls: u.options.TLS, version: "1.1", keepAlive: true}
	u.resp, u.err = b.open(request)
	if u.err != nil {
		return nil, u.err
	}
	u.result.StatusCode = u.resp.StatusCode
	if u.resp.StatusCode != http.StatusSwitchingProtocols {
		var got responseData
		u.resp.sample(&got)
		u.result.Evidence = u.resp.evidence(got.body)
		u.err = checkerr.Failf("Status %s instead of a switch to WebSocket", checkspec.StatusText(u.resp.StatusCode))
		return nil, u.err
	}
	u.resp.Body = struct {
		io.Reader
		io.WriteCloser
	}{Reader: u.resp.reader, WriteCloser: u.resp.conn.Conn}
	return u.resp.Response, nil
}

func checkWebSocket(r *run) error {
	began := time.Now()
	upgrade := &upgrader{run: r, options: orZero(r.Settings.WebSocket)}
	conn, _, err := websocket.Dial(r.ctx, r.Settings.Target, &websocket.DialOptions{ //nolint:bodyclose // The upgrader's response is closed below.
		HTTPClient:   &http.Client{Transport: upgrade},
		Subprotocols: strings.Fields(upgrade.options.Subprotocol),
	})
	if upgrade.resp != nil {
		defer upgrade.resp.close()
	}
	if upgrade.err != nil {
		return upgrade.err
	}
	if err != nil {
		return err
	}
	conn.SetReadLimit(maxMessageBytes)
	err = r.exchangeMessages(conn, upgrade.options)
	r.result.Duration = time.Since(began)
	_ = upgrade.resp.conn.socket.SetDeadline(r.deadlineAfter(closeWait))
	_ = conn.Close(websocket.StatusNormalClosure, "")
	return err
}

func (r *run) exchangeMessages(conn *websocket.Conn, options *checkspec.WebSocket) error {
	r.activity = "waiting for a message"
	if options.Send != "" {
		if err := conn.Write(r.ctx, websocket.MessageText, []byte(options.Send)); err != nil {
			return err
		}
	}
	if options.Expect == "" && !slices.ContainsFunc(r.Settings.Assertions, checkspec.Assertion.ReadsBody) {
		return nil
	}
	var last []byte
	for {
		_, message, err := conn.Read(r.ctx)
		closed, isClosed := errors.AsType[websocket.CloseError](err)
		switch {
		case err == nil && bytes.Contains(message, []byte(options.Expect)):
			return r.assertResponse(message)
		case err == nil:
			last = message
		case last != nil:
			return r.missingText(last, options.Expect)
		case isClosed:
			return checkerr.Failf("The server closed the WebSocket with code %d %s", closed.Code, r.quote(closed.Reason))
		default:
			return err
		}
	}
}
