package channel

import (
	"context"

	"github.com/google/uuid"

	"stillup/internal/email"
	"stillup/internal/lib/emailaddr"
)

var emailType = Type{
	Name:    "email",
	Label:   "Mail",
	Doc:     "A mail through this instance's mail server.",
	Address: "Mail address",
	New:     func() Config { return &Email{} },
}

// Email mails each alert to one address.
type Email struct {
	To string `json:"to" label:"Address" placeholder:"oncall@example.com" doc:"Who gets the mail."`
}

// Normalize takes the address as people paste it.
func (e *Email) Normalize() (err error) {
	e.To, err = emailaddr.Parse("to", e.To)
	return err
}

// Send threads the mails of one incident.
func (e *Email) Send(ctx context.Context, s *Sender, a Alert) error {
	tone := map[mood]email.Tone{trouble: email.Bad, warning: email.Warning, relief: email.Good}[a.mood()]
	letter := email.Email{ID: a.ID.String(), To: e.To, Subject: a.Title(), Title: a.Title(), Tone: tone}
	if a.IncidentID != uuid.Nil {
		letter.Thread = a.Thread()
	}
	for _, fact := range a.fitFacts(asIs, 8000) {
		letter.Facts = append(letter.Facts, email.Fact(fact))
	}
	for _, link := range a.Links() {
		letter.Links = append(letter.Links, email.Link(link))
	}
	if err := s.mail.Send(ctx, letter); err != nil {
		return &Failure{Cause: err.Error(), Permanent: email.Permanent(err)}
	}
	return nil
}

// SetAddress makes it a person's own.
func (e *Email) SetAddress(address string) { e.To = address }
