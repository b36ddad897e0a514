package email

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/mail"
	"net/netip"
	"net/textproto"
	"net/url"
	"strings"

	gomail "github.com/wneessen/go-mail"

	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
)

// ErrDisabled is returned while no mail server is configured.
var ErrDisabled = errors.New("mail is off: set SMTP_URL, such as smtp://user:password@mail.example.com:587, and restart Stillup")

const maxSubject = 200

// Sender sends letters through the operator's mail server.
type Sender struct {
	server *server // nil while mail is off
	from   *mail.Address
	box    *secret.Box
}

// NewSender checks the settings without connecting. An empty smtpURL turns mail off.
func NewSender(smtpURL, from, publicURL string, box *secret.Box) (*Sender, error) {
	domain := mailDomain(publicURL)
	address, err := mail.ParseAddress(cmp.Or(from, "stillup@"+domain))
	if err != nil {
		return nil, fmt.Errorf("STILLUP_MAIL_FROM must be a mail address: %w", err)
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

// Enabled reports whether a mail server is configured.
func (s *Sender) Enabled() bool { return s.server != nil }

// Send hands the letter to the mail server now.
func (s *Sender) Send(ctx context.Context, l Email) error {
	if !s.Enabled() {
		return ErrDisabled
	}
	msg, err := s.compose(l)
	if err != nil {
		return err
	}
	return s.server.send(ctx, msg)
}

// Permanent reports whether sending the same letter again cannot help. A refused
// login or sender is the operator's to mend, so those letters wait.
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

var errBadRecipient = errors.New("the recipient is not a mail address")

func (s *Sender) compose(l Email) (*gomail.Msg, error) {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&mail.Address{Name: cmp.Or(text.Line(l.Brand), s.from.Name), Address: s.from.Address})
	if msg.To(l.To) != nil {
		return nil, errBadRecipient
	}
	msg.Subject(text.Cut(text.Line(l.Subject), maxSubject))
	msg.SetMessageIDWithValue(cmp.Or(l.ID, secret.NewToken()) + "@" + s.domain())
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	if l.Thread != "" {
		root := "<" + l.Thread + "@" + s.domain() + ">"
		msg.SetGenHeader(gomail.HeaderReferences, root)
		msg.SetGenHeader(gomail.HeaderInReplyTo, root)
	}
	if l.UnsubscribeURL != "" {
		msg.SetGenHeader(gomail.HeaderListUnsubscribe, "<"+l.UnsubscribeURL+">")
		msg.SetGenHeader(gomail.HeaderListUnsubscribePost, "List-Unsubscribe=One-Click")
	}
	msg.SetBodyString(gomail.TypeTextPlain, l.plainText())
	return msg, msg.AddAlternativeHTMLTemplate(letterTemplate, l)
}

func (s *Sender) domain() string {
	return s.from.Address[strings.LastIndex(s.from.Address, "@")+1:]
}

// mailDomain falls back to a name with a dot, since servers refuse a bare one in EHLO.
func mailDomain(publicURL string) string {
	if u, err := url.Parse(publicURL); err == nil && strings.Contains(u.Hostname(), ".") {
		if _, err := netip.ParseAddr(u.Hostname()); err != nil {
			return u.Hostname()
		}
	}
	return "stillup.localdomain"
}
