package accounts

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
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
	challengeLife     = 10 * time.Minute
	enrolmentLife     = time.Hour
)

var (
	// Only someone who knows the password gets this far, so the count is by account.
	codeGuesses  = limits.Rule{Name: "totp", What: "wrong codes", Max: 10, Window: time.Hour}
	errWrongCode = fault.Invalid("code", "is wrong, or has been used already")
	errTooSlow   = fault.Unauthorized("this took too long; start again")
)

// CodeNeeded is the answer to a first step that was right, for a person who has a second.
type CodeNeeded struct{ Challenge string }

func (*CodeNeeded) Error() string { return "a code from the authenticator is needed" }

// ticket is a step in progress, sealed and carried by the browser.
type ticket struct {
	Purpose string    `json:"p"`
	Expires time.Time `json:"e"`
	User    uuid.UUID `json:"u,omitzero"`
	Secret  []byte    `json:"s,omitempty"`
	OIDC    *oidcStep `json:"o,omitempty"`
}

func (s *Service) seal(t ticket, life time.Duration) (string, error) {
	t.Expires = s.store.Now().Add(life)
	sealed, err := s.options.Box.SealJSON(t)
	return base64.RawURLEncoding.EncodeToString(sealed), err
}

func (s *Service) unseal(purpose, text string) (t ticket, err error) {
	sealed, _ := base64.RawURLEncoding.DecodeString(text)
	if s.options.Box.OpenJSON(sealed, &t) != nil || t.Purpose != purpose || s.store.Now().After(t.Expires) {
		return t, errTooSlow
	}
	return t, nil
}

// firstStepDone starts a session, unless a code is needed too.
func (s *Service) firstStepDone(ctx context.Context, id uuid.UUID, from Client) (token string, err error) {
	user, err := s.store.UserByID(ctx, id)
	if err != nil {
		return "", fmt.Errorf("read user: %w", err)
	}
	if user.TotpSecret != nil {
		// A new password voids the challenge.
		challenge, err := s.seal(ticket{Purpose: "challenge", User: id, Secret: secret.Hash(user.PasswordHash)}, challengeLife)
		if err != nil {
			return "", err
		}
		return "", &CodeNeeded{challenge}
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		token, err = signIn(ctx, tx, user, from)
		return err
	})
	return token, err
}

// AnswerChallenge takes a code from the authenticator, or a recovery code, and returns the token of a new session.
func (s *Service) AnswerChallenge(ctx context.Context, challenge, code string, from Client) (token string, err error) {
	t, err := s.unseal("challenge", challenge)
	if err != nil {
		return "", err
	}
	err = s.withCode(ctx, t.User, code, func(tx *db.Tx, user db.User) (err error) {
		if !bytes.Equal(t.Secret, secret.Hash(user.PasswordHash)) {
			return errTooSlow
		}
		token, err = signIn(ctx, tx, user, from)
		return err
	})
	return token, err
}

// withCode spends a code and runs then in the same transaction.
func (s *Service) withCode(ctx context.Context, id uuid.UUID, code string, then func(*db.Tx, db.User) error) error {
	if err := codeGuesses.Take(ctx, s.store, id.String()); err != nil {
		return err
	}
	err := s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.LockUser(ctx, id)
		if err != nil {
			return orElse(err, errTooSlow)
		}
		if err := s.spendCode(ctx, tx, user, code); err != nil {
			return err
		}
		return then(tx, user)
	})
	if err != nil {
		return err
	}
	return codeGuesses.Refund(ctx, s.store, id.String())
}

func (s *Service) spendCode(ctx context.Context, tx *db.Tx, user db.User, code string) error {
	if user.TotpSecret == nil {
		return fault.Conflict("two-step sign-in is off")
	}
	key, err := s.options.Box.Open(user.TotpSecret)
	if err != nil {
		return err
	}
	if step := matchingStep(string(key), code, tx.Now); step > user.TotpStep {
		return tx.SetTOTP(ctx, user.ID, user.TotpSecret, step)
	}
	used, err := tx.UseRecoveryCode(ctx, user.ID, secret.Hash(plainCode(code)))
	if err == nil && used == 0 {
		return errWrongCode
	}
	return err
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

// Enrolment is an authenticator's key that is not in force yet.
type Enrolment struct {
	Key *otp.Key
	// Ticket comes back with the first code.
	Ticket string
}

// BeginTwoFactor makes a key, or shows the one in an earlier ticket again.
func (s *Service) BeginTwoFactor(session Session, earlier string) (e Enrolment, err error) {
	t, err := s.unseal("enrolment", earlier)
	if err != nil || t.User != session.Actor.UserID {
		t = ticket{Purpose: "enrolment", User: session.Actor.UserID, Secret: make([]byte, 20)}
		rand.Read(t.Secret)
	}
	e.Key, err = totp.Generate(totp.GenerateOpts{Issuer: "Stillup", AccountName: session.Email, Secret: t.Secret})
	if err != nil {
		return e, err
	}
	e.Ticket, err = s.seal(t, enrolmentLife)
	return e, err
}

// EnableTwoFactor puts a key in force, ends the person's other sessions and returns their recovery codes.
func (s *Service) EnableTwoFactor(ctx context.Context, session Session, enrolment, code, password string) (codes []string, err error) {
	// Or else whoever signed up under a stranger's address could keep its holder out.
	if s.mail.Enabled() && !session.Verified {
		return nil, fault.Conflict("confirm your address first")
	}
	if err := s.confirm(ctx, session, "password", password); err != nil {
		return nil, err
	}
	e, err := s.BeginTwoFactor(session, enrolment)
	if err != nil {
		return nil, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.LockUser(ctx, session.Actor.UserID)
		step := matchingStep(e.Key.Secret(), code, tx.Now)
		switch {
		case err != nil:
			return err
		case user.TotpSecret != nil:
			return fault.Conflict("two-step sign-in is already on")
		case step == 0:
			return fault.Invalid("code", "is not what the app should show for this key; check your device's clock")
		}
		if err := tx.SetTOTP(ctx, user.ID, s.options.Box.Seal([]byte(e.Key.Secret())), step); err != nil {
			return fmt.Errorf("set TOTP: %w", err)
		}
		codes, err = newRecoveryCodes(ctx, tx, user.ID)
		if err != nil {
			return err
		}
		return tx.DeleteOtherSessions(ctx, user.ID, session.ID)
	})
	return codes, err
}

// RenewRecoveryCodes voids the old ones.
func (s *Service) RenewRecoveryCodes(ctx context.Context, session Session, code string) (codes []string, err error) {
	err = s.withCode(ctx, session.Actor.UserID, code, func(tx *db.Tx, user db.User) (err error) {
		codes, err = newRecoveryCodes(ctx, tx, user.ID)
		return err
	})
	return codes, err
}

// DisableTwoFactor needs a code, so that a stolen session cannot.
func (s *Service) DisableTwoFactor(ctx context.Context, session Session, code string) error {
	return s.withCode(ctx, session.Actor.UserID, code, func(tx *db.Tx, user db.User) error { return clearTwoStep(ctx, tx, user.ID) })
}

func clearTwoStep(ctx context.Context, tx *db.Tx, user uuid.UUID) error {
	if err := tx.SetTOTP(ctx, user, nil, 0); err != nil {
		return fmt.Errorf("set TOTP: %w", err)
	}
	return tx.DeleteRecoveryCodes(ctx, user)
}

// newRecoveryCodes have 80 bits each, enough for a quick hash.
func newRecoveryCodes(ctx context.Context, tx *db.Tx, user uuid.UUID) ([]string, error) {
	codes := make([]string, recoveryCodeCount)
	hashes := make([][]byte, recoveryCodeCount)
	for i := range codes {
		plain := strings.ToLower(rand.Text()[:16])
		codes[i] = plain[:4] + "-" + plain[4:8] + "-" + plain[8:12] + "-" + plain[12:]
		hashes[i] = secret.Hash(plain)
	}
	if err := tx.DeleteRecoveryCodes(ctx, user); err != nil {
		return nil, fmt.Errorf("delete recovery codes: %w", err)
	}
	return codes, tx.InsertRecoveryCodes(ctx, user, hashes)
}
