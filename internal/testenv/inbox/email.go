package inbox

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net"
	"net/mail"
	"slices"
	"strings"
	"sync"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"stillup/internal/testenv/instance"
)

// Message is one email that was accepted.
type Message struct {
	To, Subject, Text, HTML string
	Header                  mail.Header
	// Encrypted tells whether it came over TLS.
	Encrypted bool
}

// EmailOptions make the server stricter.
type EmailOptions struct {
	// TLS turns STARTTLS on, or with Implicit, TLS from the first byte.
	TLS      *tls.Config
	Implicit bool
	// With a Password, a login is required.
	Password string
	// Recipients that start with "slow" get no response until Stall is closed.
	Stall <-chan struct{}
}

// Email is an SMTP server. Like many real ones, it insists on an EHLO name with a dot.
// It refuses recipients that start with "unknown" permanently, and "busy" temporarily.
type Email struct {
	// URL is the value for SMTP_URL, when no options are set.
	URL, Addr string
	t         instance.T
	options   EmailOptions

	mu       sync.Mutex
	messages []Message
}

// StartEmail serves until the test ends.
func StartEmail(t instance.T, options ...EmailOptions) *Email {
	m := &Email{t: t, options: append(options, EmailOptions{})[0]}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatalf("%v", err)
	}
	m.Addr, m.URL = listener.Addr().String(), "smtp://"+listener.Addr().String()
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		if !strings.Contains(conn.Hostname(), ".") {
			return nil, &smtp.SMTPError{Code: 504, Message: "need a fully qualified host name"}
		}
		return &session{inbox: m, conn: conn}, nil
	}))
	server.TLSConfig = m.options.TLS
	server.AllowInsecureAuth = true
	if m.options.Implicit {
		listener = tls.NewListener(listener, m.options.TLS)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { server.Close() })
	return m
}

// All lists the accepted emails in order of arrival.
func (m *Email) All() []Message {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.messages)
}

// Await waits for an email whose subject holds the text.
func (m *Email) Await(subject string) (found Message) {
	m.t.Helper()
	instance.Eventually(m.t, "an email about "+subject, func() bool {
		all := m.All()
		i := slices.IndexFunc(all, func(msg Message) bool { return strings.Contains(msg.Subject, subject) })
		if i >= 0 {
			found = all[i]
		}
		return i >= 0
	})
	return found
}

type session struct {
	inbox    *Email
	conn     *smtp.Conn
	loggedIn bool
	to       string
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, _, password string) error {
		s.loggedIn = password == s.inbox.options.Password
		if !s.loggedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if s.inbox.options.Password != "" && !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.to = to
	switch {
	case strings.HasPrefix(to, "unknown"):
		return &smtp.SMTPError{Code: 550, Message: "no such user"}
	case strings.HasPrefix(to, "slow"):
		<-s.inbox.options.Stall
	case strings.HasPrefix(to, "busy"):
		return &smtp.SMTPError{Code: 451, Message: "try again later"}
	}
	return nil
}

func (s *session) Data(r io.Reader) error {
	raw, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	msg, err := parse(raw)
	if err != nil {
		return err
	}
	_, msg.Encrypted = s.conn.TLSConnectionState()
	msg.To = s.to
	s.inbox.mu.Lock()
	defer s.inbox.mu.Unlock()
	s.inbox.messages = append(s.inbox.messages, msg)
	return nil
}

func (*session) Reset()        {}
func (*session) Logout() error { return nil }

func parse(raw []byte) (msg Message, err error) {
	parsed, err := mail.ReadMessage(bytes.NewReader(raw))
	if err != nil {
		return msg, err
	}
	msg.Header = parsed.Header
	msg.Subject, err = new(mime.WordDecoder).DecodeHeader(parsed.Header.Get("Subject"))
	if err != nil {
		return msg, err
	}
	_, params, err := mime.ParseMediaType(parsed.Header.Get("Content-Type"))
	if err != nil {
		return msg, err
	}
	for parts := multipart.NewReader(parsed.Body, params["boundary"]); ; {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return msg, nil
		}
		if err != nil {
			return msg, err
		}
		body, _ := io.ReadAll(part)
		if strings.HasPrefix(part.Header.Get("Content-Type"), "text/html") {
			msg.HTML = string(body)
		} else {
			msg.Text = string(body)
		}
	}
}
