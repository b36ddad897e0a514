package channel

import (
	"context"

	"github.com/google/uuid"

	"stillup/internal/mail"
	"stillup/internal/monitor"
)

var emailType = Type{
	Name: "email", Label: "Mail", Doc: "A mail through this instance's mail server.",
	New: func() Config { return &Email{} },
}

// Email mails each alert to one address.
type Email struct {
	To string `json:"to" label:"Address" placeholder:"oncall@example.com" doc:"Who gets the mail."`
}

// Normalize takes the address as people paste it.
func (e *Email) Normalize() (err error) {
	e.To, err = mail.ParseAddress("to", e.To)
	return err
}

// Send threads the mails of one incident.
func (e *Email) Send(ctx context.Context, s *Sender, a Alert) error {
	letter := mail.Letter{ID: a.ID.String(), To: e.To, Subject: a.Title(), Title: a.Title(), Tone: mail.Warning}
	switch a.Event {
	case monitor.EventDown:
		letter.Tone = mail.Bad
	case monitor.EventUp, monitor.EventSettled, monitor.EventTest:
		letter.Tone = mail.Good
	}
	if a.IncidentID != uuid.Nil {
		letter.Thread = a.IncidentID.String()
	}
	for _, fact := range a.Facts() {
		letter.Facts = append(letter.Facts, mail.Fact(fact))
	}
	letter.Links = []mail.Link{{Label: "Open in Stillup", URL: a.URL}}
	if err := s.mail.Send(ctx, letter); err != nil {
		return &Failure{Cause: err.Error(), Permanent: mail.Permanent(err)}
	}
	return nil
}
