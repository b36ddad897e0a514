package accounts

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/email"
	"stillup/internal/lib/emailaddr"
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
	verifyLinkLifetime = 7 * 24 * time.Hour
	resetLinkLifetime  = time.Hour
)

var (
	errLinkExpired   = &fault.Error{Code: fault.CodeNotFound, Message: "this link has expired or has already been used"}
	errEmailDisabled = fault.Conflict("email is off; to turn it on, start Stillup with SMTP_URL set")
)

// newLink returns the address of a page that is named after the link's purpose.
func (s *Service) newLink(ctx context.Context, tx *db.Tx, purpose string, user uuid.UUID, lifetime time.Duration) (string, error) {
	token := secret.NewToken()
	params := db.InsertAccountTokenParams{
		TokenHash: secret.Hash(token),
		Purpose:   purpose,
		UserID:    &user,
		ExpiresAt: tx.Now.Add(lifetime),
	}
	if err := tx.InsertAccountToken(ctx, params); err != nil {
		return "", fmt.Errorf("insert the %s token of user %s: %w", purpose, user, err)
	}
	return s.options.URL + "/" + purpose + "?token=" + token, nil
}

// useLink uses up a link. The link came by email, so using it also confirms the address.
func useLink(ctx context.Context, tx *db.Tx, purpose, token string) (uuid.UUID, error) {
	user, err := tx.UseAccountToken(ctx, secret.Hash(token), purpose, tx.Now)
	if err != nil {
		return uuid.Nil, orElse(err, "use the one-time token", errLinkExpired)
	}
	if err := tx.VerifyUser(ctx, tx.Now, *user); err != nil {
		return uuid.Nil, fmt.Errorf("confirm the address of user %s: %w", *user, err)
	}
	return *user, nil
}

func (s *Service) emailVerification(ctx context.Context, tx *db.Tx, user uuid.UUID, address string) error {
	if !s.email.Enabled() {
		return nil
	}
	link, err := s.newLink(ctx, tx, purposeVerify, user, verifyLinkLifetime)
	if err != nil {
		return err
	}
	s.send(tx, address, "Confirm your address", email.Link{Label: "Confirm address", URL: link},
		"Welcome to Stillup. Confirm that this address is yours. If you did not sign up, ignore this message.")
	return nil
}

// SendVerification emails a new link that confirms the person's address.
func (s *Service) SendVerification(ctx context.Context, session Session) error {
	if !s.email.Enabled() {
		return errEmailDisabled
	}
	if err := emailsByRecipient.Take(ctx, s.store, session.Email); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.emailVerification(ctx, tx, session.Actor.UserID, session.Email) })
}

// Verify confirms the address to which token was emailed.
func (s *Service) Verify(ctx context.Context, token string) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		_, err := useLink(ctx, tx, purposeVerify, token)
		return err
	})
}

// RequestReset emails a link to choose a new password. It returns the same whether
// or not the address has an account.
func (s *Service) RequestReset(ctx context.Context, typedEmail string, from Client) error {
	if !s.email.Enabled() {
		return errEmailDisabled
	}
	address, err := emailaddr.Parse("email", typedEmail)
	if err != nil {
		return err
	}
	if err := resetsByNetwork.Take(ctx, s.store, limits.Network(from.Address)); err != nil {
		return err
	}
	if err := emailsByRecipient.Take(ctx, s.store, address); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.UserByEmail(ctx, address)
		if err != nil {
			return orElse(err, "look up the account", nil)
		}
		link, err := s.newLink(ctx, tx, purposeReset, user.ID, resetLinkLifetime)
		if err != nil {
			return err
		}
		s.send(tx, address, "Reset your password", email.Link{Label: "Choose a new password", URL: link},
			"Someone asked to reset your Stillup password. The link works once, for an hour. If it was not you, ignore this message.")
		return nil
	})
}

// CheckReset refuses a reset link that no longer works, without using up one that does.
func (s *Service) CheckReset(ctx context.Context, token string) error {
	valid, err := s.store.AccountTokenValid(ctx, secret.Hash(token), purposeReset, s.store.Now())
	if err != nil {
		return fmt.Errorf("check the reset token: %w", err)
	}
	if !valid {
		return errLinkExpired
	}
	return nil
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
	return s.afterFirstFactor(ctx, id, from)
}

func (s *Service) send(tx *db.Tx, to, subject string, link email.Link, body string) {
	tx.Enqueue(s.email.Task(email.Email{
		To:         to,
		Subject:    subject,
		Title:      subject,
		Paragraphs: []string{body},
		Links:      []email.Link{link},
	}))
}
