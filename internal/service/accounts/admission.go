package accounts

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"

	"stillup/db"
	"stillup/internal/lib/secret"
)

// Admission says whether signing up is possible now.
type Admission struct {
	First   bool   // the next account will own the instance
	Refusal string // empty when sign-up is possible
}

// Admission reports whether someone who has setupToken, and no invitation, may sign up.
func (s *Service) Admission(ctx context.Context, setupToken string, from Client) (Admission, error) {
	admission, err := s.admission(ctx, s.store.Queries, setupToken, from)
	if err != nil {
		return Admission{}, err
	}
	// A proxy is detected only when a request comes through it, so no set-up link may have been logged at start-up.
	needsLink := admission.First && admission.Refusal != ""
	if needsLink && s.setupLinkMade.CompareAndSwap(false, true) {
		link, err := s.newSetupLink(ctx)
		if err != nil {
			return Admission{}, err
		}
		slog.WarnContext(ctx, "this instance has no owner, and was reached through a proxy; claim it with this link", "link", link)
	}
	return admission, nil
}

func (s *Service) admission(ctx context.Context, q *db.Queries, setupToken string, from Client) (Admission, error) {
	hasOwner, err := q.AnyUser(ctx)
	if err != nil {
		return Admission{}, fmt.Errorf("check whether any account exists: %w", err)
	}
	admission := Admission{First: !hasOwner}
	switch {
	case hasOwner:
		inviteOnly, err := s.inviteOnly(ctx, q)
		if err != nil {
			return Admission{}, err
		}
		if inviteOnly {
			admission.Refusal = "Sign-up is by invitation. Ask a member of your team to invite you."
		}
	case s.options.NeedsSetupLink || from.Proxied:
		valid, err := q.AccountTokenValid(ctx, secret.Hash(setupToken), purposeSetup, s.store.Now())
		if err != nil {
			return Admission{}, fmt.Errorf("check the set-up token: %w", err)
		}
		if !valid {
			admission.Refusal = "This Stillup has no owner yet. To claim it, open the set-up link that it printed in its log."
		}
	}
	return admission, nil
}

// InviteOnly reports whether sign-up needs an invitation.
func (s *Service) InviteOnly(ctx context.Context) (bool, error) {
	return s.inviteOnly(ctx, s.store.Queries)
}

// inviteOnly prefers the operator's choice on the dashboard to the environment variable.
func (s *Service) inviteOnly(ctx context.Context, q *db.Queries) (bool, error) {
	chosen, err := q.InviteOnly(ctx)
	if err != nil {
		return false, fmt.Errorf("read the sign-up mode: %w", err)
	}
	if chosen != nil {
		return *chosen, nil
	}
	return s.options.InviteOnly, nil
}

func (s *Service) newSetupLink(ctx context.Context) (string, error) {
	token := secret.NewToken()
	err := s.store.InsertAccountToken(ctx, db.InsertAccountTokenParams{
		TokenHash: secret.Hash(token),
		Purpose:   purposeSetup,
		ExpiresAt: s.store.Now().Add(setupLinkLifetime),
	})
	if err != nil {
		s.setupLinkMade.Store(false)
		return "", fmt.Errorf("save the set-up token: %w", err)
	}
	s.setupLinkMade.Store(true)
	return s.options.URL + "/signup?setup=" + token, nil
}

// IsRemoteURL reports whether a URL names a host other than this machine.
func IsRemoteURL(rawURL string) bool {
	parsed, err := url.Parse(rawURL)
	if err != nil {
		return true
	}
	host := strings.ToLower(parsed.Hostname())
	if host == "" || host == "localhost" {
		return false
	}
	address, err := netip.ParseAddr(host)
	if err != nil {
		return true
	}
	return !address.IsLoopback()
}
