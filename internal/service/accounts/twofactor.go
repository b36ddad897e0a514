package accounts

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/pquerna/otp"
	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"

	"stillup/db"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/limits"
)

const (
	totpPeriod        = 30 // seconds
	recoveryCodeCount = 10
	challengeLifetime = 10 * time.Minute
	enrolmentLifetime = time.Hour
)

var (
	// Only someone who knows the password gets this far, so the count is by account.
	codeGuesses      = limits.Rule{Name: "totp", What: "wrong codes", Max: 10, Window: time.Hour}
	errWrongCode     = fault.Invalid("code", "is wrong, or has been used already")
	errTicketExpired = fault.Unauthorized("this took too long; start again")
)

// CodeNeeded is returned when the first factor is right and the user has two-factor authentication.
type CodeNeeded struct{ Challenge string }

func (*CodeNeeded) Error() string { return "a code from the authenticator is needed" }

// afterFirstFactor starts a session, unless a code is needed too.
func (s *Service) afterFirstFactor(ctx context.Context, id uuid.UUID, from Client) (token string, err error) {
	user, err := s.store.UserByID(ctx, id)
	if err != nil {
		return "", fmt.Errorf("read user %s: %w", id, err)
	}
	if user.TotpSecret != nil {
		// A new password invalidates the challenge.
		challenge, err := s.seal(ticket{Purpose: "challenge", User: id, Secret: secret.Hash(user.PasswordHash)}, challengeLifetime)
		if err != nil {
			return "", err
		}
		return "", &CodeNeeded{Challenge: challenge}
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		token, err = signIn(ctx, tx, user, from)
		return err
	})
	return token, err
}

// AnswerChallenge takes a code from the authenticator, or a recovery code, and returns the token of a new session.
func (s *Service) AnswerChallenge(ctx context.Context, challenge, code string, from Client) (token string, err error) {
	state, valid := s.unseal("challenge", challenge)
	if !valid {
		return "", errTicketExpired
	}
	err = s.withCode(ctx, state.User, code, func(tx *db.Tx, user db.User) (err error) {
		if !bytes.Equal(state.Secret, secret.Hash(user.PasswordHash)) {
			return errTicketExpired
		}
		token, err = signIn(ctx, tx, user, from)
		return err
	})
	return token, err
}

// withCode uses up a code, and calls then in the same transaction.
func (s *Service) withCode(ctx context.Context, id uuid.UUID, code string, then func(*db.Tx, db.User) error) error {
	if err := codeGuesses.Take(ctx, s.store, id.String()); err != nil {
		return err
	}
	err := s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.LockUser(ctx, id)
		if err != nil {
			return orElse(err, "lock the user", errTicketExpired)
		}
		if err := s.useCode(ctx, tx, user, code); err != nil {
			return err
		}
		return then(tx, user)
	})
	if err != nil {
		return err
	}
	return codeGuesses.Refund(ctx, s.store, id.String())
}

func (s *Service) useCode(ctx context.Context, tx *db.Tx, user db.User, code string) error {
	if user.TotpSecret == nil {
		return fault.Conflict("two-factor authentication is off")
	}
	key, err := s.options.Box.Open(user.TotpSecret)
	if err != nil {
		return fmt.Errorf("decrypt the TOTP key of user %s: %w", user.ID, err)
	}
	step := matchingStep(string(key), code, tx.Now)
	if step > user.TotpStep {
		if err := tx.SetTOTP(ctx, user.ID, user.TotpSecret, step); err != nil {
			return fmt.Errorf("save the TOTP state: %w", err)
		}
		return nil
	}
	used, err := tx.UseRecoveryCode(ctx, user.ID, secret.Hash(plainCode(code)))
	if err != nil {
		return fmt.Errorf("use a recovery code of user %s: %w", user.ID, err)
	}
	if used == 0 {
		return errWrongCode
	}
	return nil
}

// matchingStep allows a clock to be one period off. It is zero for a wrong code.
func matchingStep(key, code string, now time.Time) int64 {
	current := now.Unix() / totpPeriod
	for step := current + 1; step >= current-1; step-- {
		if hotp.Validate(plainCode(code), uint64(step), key) {
			return step
		}
	}
	return 0
}

func plainCode(typed string) string {
	return strings.ToLower(strings.ReplaceAll(strings.Join(strings.Fields(typed), ""), "-", ""))
}

// Enrolment is an authenticator's key that is not in use yet.
type Enrolment struct {
	Key *otp.Key
	// Ticket comes back with the first code.
	Ticket string
}

// BeginTwoFactor generates a key, or shows the one in an earlier ticket again.
func (s *Service) BeginTwoFactor(session Session, earlier string) (pending Enrolment, err error) {
	state, valid := s.unseal("enrolment", earlier)
	if !valid || state.User != session.Actor.UserID {
		state = ticket{Purpose: "enrolment", User: session.Actor.UserID, Secret: make([]byte, 20)}
		rand.Read(state.Secret)
	}
	pending.Key, err = totp.Generate(totp.GenerateOpts{Issuer: "Stillup", AccountName: session.Email, Secret: state.Secret})
	if err != nil {
		return pending, fmt.Errorf("generate a TOTP key: %w", err)
	}
	pending.Ticket, err = s.seal(state, enrolmentLifetime)
	return pending, err
}

// EnableTwoFactor activates a key, ends the person's other sessions and returns their recovery codes.
func (s *Service) EnableTwoFactor(ctx context.Context, session Session, enrolment, code, password string) (codes []string, err error) {
	// Otherwise someone who signed up with another person's address could lock its owner out.
	if s.email.Enabled() && !session.Verified {
		return nil, fault.Conflict("confirm your address first")
	}
	if err := s.confirm(ctx, session, "password", password); err != nil {
		return nil, err
	}
	pending, err := s.BeginTwoFactor(session, enrolment)
	if err != nil {
		return nil, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.LockUser(ctx, session.Actor.UserID)
		if err != nil {
			return fmt.Errorf("lock user %s: %w", session.Actor.UserID, err)
		}
		step := matchingStep(pending.Key.Secret(), code, tx.Now)
		switch {
		case user.TotpSecret != nil:
			return fault.Conflict("two-factor authentication is already on")
		case step == 0:
			return fault.Invalid("code", "is not what the app should show for this key; check your device's clock")
		}
		if err := tx.SetTOTP(ctx, user.ID, s.options.Box.Seal([]byte(pending.Key.Secret())), step); err != nil {
			return fmt.Errorf("save the TOTP state: %w", err)
		}
		codes, err = newRecoveryCodes(ctx, tx, user.ID)
		if err != nil {
			return err
		}
		if err := tx.DeleteOtherSessions(ctx, user.ID, session.ID); err != nil {
			return fmt.Errorf("delete the other sessions of user %s: %w", user.ID, err)
		}
		return nil
	})
	return codes, err
}

// RenewRecoveryCodes replaces the recovery codes.
func (s *Service) RenewRecoveryCodes(ctx context.Context, session Session, code string) (codes []string, err error) {
	err = s.withCode(ctx, session.Actor.UserID, code, func(tx *db.Tx, user db.User) (err error) {
		codes, err = newRecoveryCodes(ctx, tx, user.ID)
		return err
	})
	return codes, err
}

// DisableTwoFactor needs a code, so that a stolen session is not enough.
func (s *Service) DisableTwoFactor(ctx context.Context, session Session, code string) error {
	return s.withCode(ctx, session.Actor.UserID, code, func(tx *db.Tx, user db.User) error { return clearTwoFactor(ctx, tx, user.ID) })
}

func clearTwoFactor(ctx context.Context, tx *db.Tx, user uuid.UUID) error {
	if err := tx.SetTOTP(ctx, user, nil, 0); err != nil {
		return fmt.Errorf("save the TOTP state: %w", err)
	}
	if err := tx.DeleteRecoveryCodes(ctx, user); err != nil {
		return fmt.Errorf("delete the recovery codes of user %s: %w", user, err)
	}
	return nil
}

// newRecoveryCodes generates codes of 80 bits each, which is enough for a fast hash to be safe.
func newRecoveryCodes(ctx context.Context, tx *db.Tx, user uuid.UUID) ([]string, error) {
	codes := make([]string, recoveryCodeCount)
	hashes := make([][]byte, recoveryCodeCount)
	for i := range codes {
		plain := strings.ToLower(rand.Text()[:16])
		codes[i] = plain[:4] + "-" + plain[4:8] + "-" + plain[8:12] + "-" + plain[12:]
		hashes[i] = secret.Hash(plain)
	}
	if err := tx.DeleteRecoveryCodes(ctx, user); err != nil {
		return nil, fmt.Errorf("delete the recovery codes of user %s: %w", user, err)
	}
	if err := tx.InsertRecoveryCodes(ctx, user, hashes); err != nil {
		return nil, fmt.Errorf("insert the recovery codes of user %s: %w", user, err)
	}
	return codes, nil
}
