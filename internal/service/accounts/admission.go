package accounts

import (
	"context"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"

	"stillup/db"
	"stillup/internal/lib/secret"
)

// Admission says what it takes to sign up just now.
type Admission struct {
	First   bool   // the next account will own the instance
	Refusal string // empty when sign-up is possible
}

// Admission tells whether someone who holds setupToken, and no invitation, may sign up.
func (s *Service) Admission(ctx context.Context, setupToken string, from Client) (Admission, error) {
	admission, err := s.admission(ctx, s.store.Queries, setupToken, from)
	// A proxy shows itself only now, so no link was printed at the start.
	if err == nil && admission.First && admission.Refusal != "" && s.setupLinkMade.CompareAndSwap(false, true) {
		var link string
		link, err = s.newSetupLink(ctx)
		if err == nil {
			slog.WarnContext(ctx, "this instance has no owner, and was reached through a proxy; claim it with this link", "link", link)
		}
	}
	return admission, err
}

func (s *Service) admission(ctx context.Context, q *db.Queries, setupToken string, from Client) (Admission, error) {
	taken, err := q.AnyUser(ctx)
	admission := Admission{First: !taken}
	switch {
	case err != nil:
	case taken:
		var closed bool
		closed, err = s.inviteOnly(ctx, q)
		if closed {
			admission.Refusal = "Sign-up is by invitation. Ask a member of your team to invite you."
		}
	case s.options.NeedsSetupLink || from.Proxied:
		var valid bool
		valid, err = q.AccountTokenValid(ctx, secret.Hash(setupToken), purposeSetup, s.store.Now())
		if !valid {
			admission.Refusal = "This Stillup has no owner yet. To claim it, open the set-up link that it printed in its log."
		}
	}
	return admission, err
}

// InviteOnly reports whether sign-up needs an invitation.
func (s *Service) InviteOnly(ctx context.Context) (bool, error) {
	return s.inviteOnly(ctx, s.store.Queries)
}

// inviteOnly prefers the operator's choice on the dashboard to the environment's.
func (s *Service) inviteOnly(ctx context.Context, q *db.Queries) (bool, error) {
	chosen, err := q.InviteOnly(ctx)
	if chosen != nil {
		return *chosen, err
	}
	return s.options.InviteOnly, err
}

func (s *Service) newSetupLink(ctx context.Context) (string, error) {
	token := secret.NewToken()
	err := s.store.InsertAccountToken(ctx, db.InsertAccountTokenParams{
		TokenHash: secret.Hash(token),
		Purpose:   purposeSetup,
		ExpiresAt: s.store.Now().Add(setupLinkLife),
	})
	s.setupLinkMade.Store(err == nil)
	return s.options.URL + "/signup?setup=" + token, err
}

// Elsewhere reports whether a URL names a host other than this machine.
func Elsewhere(rawURL string) bool {
	u, err := url.Parse(rawURL)
	if err != nil {
		return true
	}
	host := strings.ToLower(u.Hostname())
	address, err := netip.ParseAddr(host)
	return host != "" && host != "localhost" && (err != nil || !address.IsLoopback())
}
