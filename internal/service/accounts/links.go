package accounts

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/limits"
)

// What a one-time link is for.
const (
	purposeSetup  = "setup"
	purposeVerify = "verify"
	purposeReset  = "reset"
)

const (
	verifyLinkLife = 7 * 24 * time.Hour
	resetLinkLife  = time.Hour
)

var (
	errDeadLink = &fault.Error{Code: fault.CodeNotFound, Message: "this link has expired or has already been used"}
	errMailOff  = fault.Conflict("mail is off; to turn it on, start Stillup with SMTP_URL set")
)

// newLink returns the address of a page that is named after the link's purpose.
func (s *Service) newLink(ctx context.Context, tx *db.Tx, purpose string, user uuid.UUID, life time.Duration) (string, error) {
	token := secret.NewToken()
	return s.options.URL + "/" + purpose + "?token=" + token, tx.InsertAccountToken(ctx, db.InsertAccountTokenParams{
		TokenHash: secret.Hash(token),
		Purpose:   purpose,
		UserID:    &user,
		ExpiresAt: tx.Now.Add(life),
	})
}

// useLink spends a link. It came by mail, so it also proves the address.
func useLink(ctx context.Context, tx *db.Tx, purpose, token string) (uuid.UUID, error) {
	user, err := tx.UseAccountToken(ctx, secret.Hash(token), purpose, tx.Now)
	if err != nil {
		return uuid.Nil, orElse(err, errDeadLink)
	}
	return *user, tx.VerifyUser(ctx, tx.Now, *user)
}

func (s *Service) mailVerification(ctx context.Context, tx *db.Tx, user uuid.UUID, address string) error {
	if !s.mail.Enabled() {
		return nil
	}
	link, err := s.newLink(ctx, tx, purposeVerify, user, verifyLinkLife)
	if err != nil {
		return err
	}
	s.send(tx, address, "Confirm your address", email.Link{Label: "Confirm address", URL: link},
		"Welcome to Stillup. Confirm that this address is yours. If you did not sign up, ignore this message.")
	return nil
}

// SendVerification mails a new link that confirms the person's address.
func (s *Service) SendVerification(ctx context.Context, session Session) error {
	if !s.mail.Enabled() {
		return errMailOff
	}
	if err := mailsByRecipient.Take(ctx, s.store, session.Email); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.mailVerification(ctx, tx, session.Actor.UserID, session.Email) })
}

// Verify confirms the address to which token was mailed.
func (s *Service) Verify(ctx context.Context, token string) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		_, err := useLink(ctx, tx, purposeVerify, token)
		return err
	})
}

// RequestReset mails a link to choose a new password. It answers alike whether
// or not the address has an account.
func (s *Service) RequestReset(ctx context.Context, typedEmail string, from Client) error {
	if !s.mail.Enabled() {
		return errMailOff
	}
	address, err := email.ParseAddress("email", typedEmail)
	if err != nil {
		return err
	}
	if err := resetsByNetwork.Take(ctx, s.store, limits.Network(from.Address)); err != nil {
		return err
	}
	if err := mailsByRecipient.Take(ctx, s.store, address); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.UserByEmail(ctx, address)
		if err != nil {
			return orElse(err, nil)
		}
		link, err := s.newLink(ctx, tx, purposeReset, user.ID, resetLinkLife)
		if err != nil {
			return err
		}
		s.send(tx, address, "Reset your password", email.Link{Label: "Choose a new password", URL: link},
			"Someone asked to reset your Stillup password. The link works once, for an hour. If it was not you, ignore this message.")
		return nil
	})
}

// CheckReset refuses a reset link that no longer works, without spending one that does.
func (s *Service) CheckReset(ctx context.Context, token string) error {
	valid, err := s.store.AccountTokenValid(ctx, secret.Hash(token), purposeReset, s.store.Now())
	if err == nil && !valid {
		return errDeadLink
	}
	return err
}

// ResetPassword ends all of the person's sessions and returns the token of a new one, or a *CodeNeeded.
func (s *Service) ResetPassword(ctx context.Context, token, password string, from Client) (session string, err error) {
	if err := s.CheckReset(ctx, token); err != nil {
		return "", err
	}
	if err := checkPassword("password", password); err != nil {
		return "", err
	}
	hash, err := hashPassword(ctx, password)
	if err != nil {
		return "", err
	}
	var id uuid.UUID
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		id, err = useLink(ctx, tx, purposeReset, token)
		if err != nil {
			return err
		}
		return replacePassword(ctx, tx, id, hash, uuid.Nil)
	})
	if err != nil {
		return "", err
	}
	return s.firstStepDone(ctx, id, from)
}

func (s *Service) send(tx *db.Tx, to, subject string, link email.Link, body string) {
	tx.Enqueue(s.mail.Task(email.Email{
		To:         to,
		Subject:    subject,
		Title:      subject,
		Paragraphs: []string{body},
		Links:      []email.Link{link},
	}))
}
