package email

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/textproto"
	"net/url"
	"strings"

	gomail "github.com/wneessen/go-mail"

	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
)

// ErrDisabled is returned while no SMTP server is configured.
var ErrDisabled = errors.New("email is off: set SMTP_URL, such as smtp://user:password@mail.example.com:587, and restart Stillup")

const maxSubject = 200

// Sender sends email through the operator's SMTP server.
type Sender struct {
	server *server // nil while email is off
	from   *mail.Address
	box    *secret.Box
}

// NewSender checks the settings without connecting. An empty smtpURL turns email off.
func NewSender(smtpURL, from, publicURL string, box *secret.Box) (*Sender, error) {
	domain := defaultDomain(publicURL)
	address, err := mail.ParseAddress(cmp.Or(from, "stillup@"+domain))
	if err != nil {
		return nil, fmt.Errorf("STILLUP_MAIL_FROM must be an email address: %w", err)
	}
	address.Name = cmp.Or(address.Name, "Stillup")
	s := &Sender{from: address, box: box}
	if smtpURL != "" {
		s.server, err = parseServer(smtpURL, s.domain())
		if err != nil {
			return nil, fmt.Errorf("SMTP_URL %w", err)
		}
	}
	return s, nil
}

// Enabled reports whether an SMTP server is configured.
func (s *Sender) Enabled() bool { return s.server != nil }

// Send hands the email to the SMTP server now.
func (s *Sender) Send(ctx context.Context, message Email) error {
	if !s.Enabled() {
		return ErrDisabled
	}
	msg, err := s.compose(message)
	if err != nil {
		return err
	}
	return s.server.send(ctx, msg)
}

// Permanent reports whether sending the same email again cannot help. A refused
// login or sender is something that the operator can fix, so those emails are retried.
func Permanent(err error) bool {
	if sendErr, ok := errors.AsType[*gomail.SendError](err); ok {
		code := sendErr.ErrorCode()
		return code >= 500 && code != 530 && sendErr.Reason != gomail.ErrSMTPMailFrom
	}
	if _, ok := errors.AsType[*textproto.Error](err); ok {
		return false
	}
	return errors.Is(err, ErrDisabled) || errors.Is(err, errBadRecipient)
}

var errBadRecipient = errors.New("the recipient is not an email address")

func (s *Sender) compose(message Email) (*gomail.Msg, error) {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&mail.Address{Name: cmp.Or(text.Line(message.Brand), s.from.Name), Address: s.from.Address})
	if err := msg.To(message.To); err != nil {
		return nil, errBadRecipient
	}
	msg.Subject(text.Cut(text.Line(message.Subject), maxSubject))
	msg.SetMessageIDWithValue(cmp.Or(message.ID, secret.NewToken()) + "@" + s.domain())
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	if message.Thread != "" {
		root := "<" + message.Thread + "@" + s.domain() + ">"
		msg.SetGenHeader(gomail.HeaderReferences, root)
		msg.SetGenHeader(gomail.HeaderInReplyTo, root)
	}
	if message.UnsubscribeURL != "" {
		msg.SetGenHeader(gomail.HeaderListUnsubscribe, "<"+message.UnsubscribeURL+">")
		msg.SetGenHeader(gomail.HeaderListUnsubscribePost, "List-Unsubscribe=One-Click")
	}
	msg.SetBodyString(gomail.TypeTextPlain, message.plainText())
	if err := msg.AddAlternativeHTMLTemplate(emailTemplate, message); err != nil {
		return nil, fmt.Errorf("render the email: %w", err)
	}
	return msg, nil
}

func (s *Sender) domain() string {
	return s.from.Address[strings.LastIndex(s.from.Address, "@")+1:]
}

// defaultDomain falls back to a name with a dot, because servers refuse a name without one in EHLO.
func defaultDomain(publicURL string) string {
	const fallback = "stillup.localdomain"
	parsed, err := url.Parse(publicURL)
	if err != nil {
		return fallback
	}
	host := parsed.Hostname()
	if !strings.Contains(host, ".") || net.ParseIP(host) != nil {
		return fallback
	}
	return host
}
