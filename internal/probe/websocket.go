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

	"stillup/internal/lib/fault"
)

const (
	maxMessageBytes = 1 << 20
	goodbyeWait     = 200 * time.Millisecond
)

// WebSocket holds the options of a websocket check.
type WebSocket struct {
	Send        string            `json:"send,omitempty" label:"Send" doc:"A text message to send once connected." widget:"textarea"`
	Expect      string            `json:"expect,omitempty" label:"Expect" doc:"Wait for a message that contains this; assertions read that message."`
	Subprotocol string            `json:"subprotocol,omitempty" label:"Subprotocol" doc:"A subprotocol to ask for." advanced:"true"`
	Headers     map[string]string `json:"headers,omitempty" label:"Headers" doc:"Headers for the opening request." secret:"true" advanced:"true"`
	Username    string            `json:"username,omitempty" label:"User name" doc:"For basic authentication." advanced:"true"`
	Password    string            `json:"password,omitempty" label:"Password" doc:"For basic authentication." secret:"true" advanced:"true"`
	TLS         *TLSConfig        `json:"tls,omitempty" label:"TLS" doc:"Own CA, server name and client certificate." advanced:"true"`
}

var webSocketType = Type{
	Name:              "websocket",
	Label:             "WebSocket",
	Doc:               "Opens a WebSocket, and can send a message and expect one.",
	TargetLabel:       "URL",
	TargetPlaceholder: "wss://example.com/socket",
	Sources:           replySources,
	normalize: func(s *Settings, bad *fault.Fields) {
		o := s.WebSocket
		urlTarget(s, bad, &o.Username, &o.Password, "wss", "ws", "https", "http")
		if rest, ok := strings.CutPrefix(s.Target, "http"); ok && bad.Cause("target") == "" {
			s.Target = "ws" + rest
		}
		text(bad, "websocket.send", o.Send, maxTextBytes)
		text(bad, "websocket.expect", o.Expect, maxValueBytes)
		line(bad, "websocket.subprotocol", &o.Subprotocol, maxLineBytes)
		normalizeHeaders(bad, "websocket.headers", &o.Headers)
		login(bad, "websocket", &o.Username, &o.Password)
		normalizeTLS(bad, "websocket.tls", &o.TLS)
	},
	check: checkWebSocket,
}

// upgrader sends the library's opening request the way an http check would.
type upgrader struct {
	*run
	options *WebSocket
	resp    *response
	err     error
}

func (u *upgrader) RoundTrip(req *http.Request) (*http.Response, error) {
	c := call{
		method:        req.Method,
		url:           req.URL,
		headers:       map[string]string{},
		authorization: u.basicAuth(u.options.Username, u.options.Password),
	}
	maps.Copy(c.headers, u.options.Headers)
	for name := range req.Header {
		c.headers[name] = req.Header.Get(name)
	}
	b := &browser{run: u.run, home: req.URL, tls: u.options.TLS, version: "1.1", keepAlive: true}
	u.resp, u.err = b.open(c)
	if u.err != nil {
		return nil, u.err
	}
	u.result.StatusCode = u.resp.StatusCode
	if u.resp.StatusCode != http.StatusSwitchingProtocols {
		var got reply
		u.resp.sample(&got)
		u.result.Evidence = u.resp.evidence(got.body)
		u.err = failf("Status %s instead of a switch to WebSocket", statusText(u.resp.StatusCode))
		return nil, u.err
	}
	u.resp.Body = struct {
		io.Reader
		io.WriteCloser
	}{u.resp.reader, u.resp.link.Conn}
	return u.resp.Response, nil
}

func checkWebSocket(r *run) error {
	began := time.Now()
	u := &upgrader{run: r, options: orZero(r.Settings.WebSocket)}
	conn, _, err := websocket.Dial(r.ctx, r.Settings.Target, &websocket.DialOptions{ //nolint:bodyclose // closed through u.resp
		HTTPClient:   &http.Client{Transport: u},
		Subprotocols: strings.Fields(u.options.Subprotocol),
	})
	if u.resp != nil {
		defer u.resp.close()
	}
	if u.err != nil {
		return u.err
	}
	if err != nil {
		return err
	}
	conn.SetReadLimit(maxMessageBytes)
	err = r.converse(conn, u.options)
	r.result.Duration = time.Since(began)
	_ = u.resp.link.socket.SetDeadline(r.within(goodbyeWait))
	_ = conn.Close(websocket.StatusNormalClosure, "")
	return err
}

func (r *run) converse(conn *websocket.Conn, o *WebSocket) error {
	r.doing = "waiting for a message"
	if o.Send != "" {
		if err := conn.Write(r.ctx, websocket.MessageText, []byte(o.Send)); err != nil {
			return err
		}
	}
	if o.Expect == "" && !slices.ContainsFunc(r.Settings.Assertions, Assertion.readsBody) {
		return nil
	}
	var last []byte
	for {
		_, message, err := conn.Read(r.ctx)
		closed, isClosed := errors.AsType[websocket.CloseError](err)
		switch {
		case err == nil && bytes.Contains(message, []byte(o.Expect)):
			return r.assertReply(message)
		case err == nil:
			last = message
		case last != nil:
			return r.unexpected(last, o.Expect)
		case isClosed:
			return failf("The server closed the WebSocket with code %d %s", closed.Code, r.quote(closed.Reason))
		default:
			return err
		}
	}
}
