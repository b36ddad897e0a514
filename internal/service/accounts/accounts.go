// Package accounts stores users and their workspaces, and authenticates them with
// passwords, two-factor codes, SSO, sessions, one-time links and API keys.
package accounts

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/secret"
	"stillup/internal/service/limits"
)

var (
	signUpsByNetwork  = limits.Rule{Name: "signup", What: "sign-ups from your network", Max: 30, Window: time.Hour}
	failuresByNetwork = limits.Rule{
		Name:   "login-network",
		What:   "failed sign-ins from your network",
		Max:    50,
		Window: 15 * time.Minute,
	}
	// Guesses are limited by network and account together first, so that one attacker cannot lock a user out.
	failuresByPair     = limits.Rule{Name: "login-pair", What: "failed sign-ins", Max: 10, Window: 15 * time.Minute}
	failuresByAccount  = limits.Rule{Name: "login-account", What: "failed sign-ins to this account", Max: 100, Window: time.Hour}
	passwordChanges    = limits.Rule{Name: "password", What: "attempts with your password", Max: 10, Window: 15 * time.Minute}
	resetsByNetwork    = limits.Rule{Name: "reset", What: "reset requests from your network", Max: 20, Window: time.Hour}
	emailsByRecipient  = limits.Rule{Name: "account-mail", What: "messages to this address", Max: 5, Window: time.Hour}
	invitesByWorkspace = limits.Rule{Name: "invite", What: "invitations", Max: 50, Window: 24 * time.Hour}
)

// Options are the operator's choices.
type Options struct {
	URL        string // the public address, for links
	InviteOnly bool
	Box        *secret.Box
	Provider   Provider
	// NeedsSetupLink keeps a stranger from taking an empty instance that others can reach.
	NeedsSetupLink bool
	// Welcome, if set, sets up a new account's workspace after it has been created.
	Welcome func(ctx context.Context, owner actor.Actor, email string) error
}

// Service is every operation on accounts.
type Service struct {
	store   *db.Store
	email   *email.Sender
	options Options

	provider      atomic.Pointer[oidc.Provider]
	setupLinkMade atomic.Bool
}

// New returns the service.
func New(store *db.Store, sender *email.Sender, options Options) *Service {
	return &Service{store: store, email: sender, options: options}
}

// EmailEnabled reports whether this instance can send email.
func (s *Service) EmailEnabled() bool { return s.email.Enabled() }

// DeleteExpired deletes the sessions, links, invitations and attempt counts that have expired.
func (s *Service) DeleteExpired(ctx context.Context) error {
	now := s.store.Now()
	if err := s.store.SweepAccounts(ctx, now, now.Add(-SessionIdleLimit)); err != nil {
		return fmt.Errorf("delete expired sessions, links and rate limits: %w", err)
	}
	return nil
}

// orElse replaces "no rows" with a refusal, and wraps any other error with what was being done.
func orElse(err error, doing string, refusal error) error {
	if db.IsNoRows(err) {
		return refusal
	}
	return fmt.Errorf("%s: %w", doing, err)
}
