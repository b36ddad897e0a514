package channel

import (
	"context"

	"github.com/google/uuid"

	"stillup/internal/email"
	"stillup/internal/lib/emailaddr"
)

var emailType = Type{
	Name:    "email",
	Label:   "Email",
	Doc:     "Sends an email through this instance's SMTP server.",
	Address: "Email address",
	New:     func() Config { return &Email{} },
}

// Email sends each alert to one address.
type Email struct {
	To string `json:"to" label:"Address" placeholder:"oncall@example.com" doc:"Alerts are sent to this email address."`
}

// Normalize takes the address as people paste it.
func (e *Email) Normalize() (err error) {
	e.To, err = emailaddr.Parse("to", e.To)
	return err
}

// Send puts the emails of one incident in one thread.
func (e *Email) Send(ctx context.Context, s *Sender, alert Alert) error {
	tone := map[severity]email.Tone{severityCritical: email.Bad, severityWarning: email.Warning, severitySuccess: email.Good}[alert.severity()]
	message := email.Email{ID: alert.ID.String(), To: e.To, Subject: alert.Title(), Title: alert.Title(), Tone: tone}
	if alert.IncidentID != uuid.Nil {
		message.Thread = alert.Thread()
	}
	for _, fact := range alert.fitFacts(asIs, 8000) {
		message.Facts = append(message.Facts, email.Fact(fact))
	}
	for _, link := range alert.Links() {
		message.Links = append(message.Links, email.Link(link))
	}
	if err := s.email.Send(ctx, message); err != nil {
		return &Failure{Cause: err.Error(), Permanent: email.Permanent(err)}
	}
	return nil
}

// SetAddress makes it a person's own.
func (e *Email) SetAddress(address string) { e.To = address }
