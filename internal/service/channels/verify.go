package channels

import (
	"context"
	"crypto/rand"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/limits"
)

const codeLifetime = time.Hour

var (
	codesByPerson    = limits.Rule{Name: "contact-code", What: "verification codes", Max: 10, Window: time.Hour}
	guessesByContact = limits.Rule{Name: "contact-guess", What: "attempts", Max: 10, Window: codeLifetime}
)

func codeMessage(id uuid.UUID, code string) []byte { return append(id[:], code...) }

// SendContactCode sends a new verification code. It stays out of the delivery log, where colleagues could read it.
func (s *Service) SendContactCode(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	row, err := contactByID(ctx, s.store.Queries, who, id)
	if err != nil {
		return err
	}
	if err := codesByPerson.Take(ctx, s.store, row.UserID.String()); err != nil {
		return err
	}
	number, err := rand.Int(rand.Reader, big.NewInt(1_000_000))
	if err != nil {
		return fmt.Errorf("generate a verification code: %w", err)
	}
	code := fmt.Sprintf("%06d", number)
	now := s.store.Now()
	hash := s.box.Sign("contact code", codeMessage(id, code))
	if err := s.store.SetContactCode(ctx, id, hash, new(now.Add(codeLifetime))); err != nil {
		return fmt.Errorf("save the verification code of contact method %s: %w", id, err)
	}
	if row.Type == "voice" {
		// The commas make the voice read one digit at a time.
		code = strings.Join(strings.Split(code, ""), ", ")
	}
	alert := channel.Alert{Event: monitor.EventTest, At: now, Headline: "Your Stillup code is " + code}
	failure, err := s.notifier.SendUnlogged(ctx, id, alert)
	if err != nil {
		return fmt.Errorf("send a verification code to contact method %s: %w", id, err)
	}
	if failure != nil {
		return fault.Invalid("address", "could not be sent a code: %s", failure.Cause)
	}
	return nil
}

// VerifyContact checks the code that was sent to the contact method.
func (s *Service) VerifyContact(ctx context.Context, who actor.Actor, id uuid.UUID, code string) (Contact, error) {
	row, err := contactByID(ctx, s.store.Queries, who, id)
	if err != nil {
		return Contact{}, err
	}
	if err := guessesByContact.Take(ctx, s.store, id.String()); err != nil {
		return Contact{}, err
	}
	code = strings.NewReplacer(" ", "", ",", "", "-", "").Replace(text.Line(code))
	now := s.store.Now()
	expired := now.After(db.OrZero(row.CodeUntil))
	if expired || !s.box.Verify("contact code", codeMessage(id, code), row.CodeHash) {
		return Contact{}, fault.Invalid("code", "is wrong or more than an hour old")
	}
	row.VerifiedAt = &now
	row.BrokenReason = ""
	if err := s.store.VerifyContact(ctx, id, &now); err != nil {
		return Contact{}, fmt.Errorf("mark contact method %s as verified: %w", id, err)
	}
	return s.contactOf(row)
}
