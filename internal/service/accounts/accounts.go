// Package accounts holds people, their workspaces and every way of proving who
// one is: passwords, sessions, one-time links and API keys.
package accounts

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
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
	// Guessing is held back at its source first, so that one stranger cannot lock a person out.
	failuresByPair     = limits.Rule{Name: "login-pair", What: "failed sign-ins", Max: 10, Window: 15 * time.Minute}
	failuresByAccount  = limits.Rule{Name: "login-account", What: "failed sign-ins to this account", Max: 100, Window: time.Hour}
	passwordChanges    = limits.Rule{Name: "password", What: "attempts with your password", Max: 10, Window: 15 * time.Minute}
	resetsByNetwork    = limits.Rule{Name: "reset", What: "reset requests from your network", Max: 20, Window: time.Hour}
	mailsByRecipient   = limits.Rule{Name: "account-mail", What: "messages to this address", Max: 5, Window: time.Hour}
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
	// Welcome, if set, furnishes a new account's workspace once it exists.
	Welcome func(ctx context.Context, owner actor.Actor, email string) error
}

// Service is every operation on accounts.
type Service struct {
	store   *db.Store
	mail    *email.Sender
	options Options

	provider      atomic.Pointer[oidc.Provider]
	setupLinkMade atomic.Bool
}

// New returns the operations on the accounts in store.
func New(store *db.Store, sender *email.Sender, options Options) *Service {
	return &Service{store: store, mail: sender, options: options}
}

// EmailEnabled reports whether this instance can send mail.
func (s *Service) EmailEnabled() bool { return s.mail.Enabled() }

// DeleteExpired deletes the sessions, links, invitations and attempt counts that have expired.
func (s *Service) DeleteExpired(ctx context.Context) error {
	now := s.store.Now()
	return s.store.SweepAccounts(ctx, now, now.Add(-SessionIdleLimit))
}

// orElse replaces "no rows" with a refusal.
func orElse(err, refusal error) error {
	if db.IsNoRows(err) {
		return refusal
	}
	return err
}

// touched turns a statement that matched no row into "not found".
func touched(rows int64, err error, what string) error {
	if err == nil && rows == 0 {
		return fault.NotFound(what)
	}
	return err
}
