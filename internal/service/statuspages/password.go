package statuspages

import (
	"context"
	"crypto/hmac"
	"encoding/base64"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

var passwordGuesses = limits.Rule{Name: "page password", What: "wrong passwords", Max: 10, Window: 10 * time.Minute}

// hashPassword is keyed rather than slow, since feed readers send the password with every request.
func (s *Service) hashPassword(page *Page, password string) []byte {
	return s.Box.Sign("page password "+page.ID.String(), []byte(norm.NFKC.String(strings.TrimSpace(password))))
}

// takePassword moves the password out of the spec and returns the hash to store.
func (s *Service) takePassword(before *Page, spec *statuspage.Spec) ([]byte, error) {
	password := spec.Password
	spec.Password = ""
	switch {
	case spec.Access != statuspage.Password && password != "":
		return nil, fault.Invalid("password", "can only be set when access is by password")
	case spec.Access != statuspage.Password:
		return []byte{}, nil
	case password != "":
		return s.hashPassword(before, password), nil
	case len(before.passwordHash) == 0:
		return nil, fault.Invalid("password", "is required for access by password")
	}
	return before.passwordHash, nil
}

// CheckPassword refuses a wrong password, and a client that has tried too many.
func (s *Service) CheckPassword(ctx context.Context, page *Page, password string, client netip.Addr) error {
	subject := page.ID.String() + limits.Network(client)
	if err := passwordGuesses.Take(ctx, s.Store, subject); err != nil {
		return err
	}
	if !hmac.Equal(s.hashPassword(page, password), page.passwordHash) {
		return fault.Unauthorized("that is not the password")
	}
	return passwordGuesses.Refund(ctx, s.Store, subject)
}

// Pass is the cookie value for a visitor who gave the password. It stops working when the password changes.
func (s *Service) Pass(page *Page) string {
	return base64.RawURLEncoding.EncodeToString(s.Box.Sign("page pass "+page.ID.String(), page.passwordHash))
}

// HasPassword is CheckPassword without a rate limit, for someone who may change the password.
func (s *Service) HasPassword(page *Page, password string) bool {
	return hmac.Equal(s.hashPassword(page, password), page.passwordHash)
}
