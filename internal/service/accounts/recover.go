package accounts

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/service/audit"
)

// freshFor is how long a recent sign-in replaces the password check, for a user who has no password.
const freshFor = 10 * time.Minute

// Methods are the ways in which a person can sign in.
type Methods = db.SignInMethodsRow

// Methods returns the sign-in methods of the session's user.
func (s *Service) Methods(ctx context.Context, session Session) (Methods, error) {
	methods, err := s.store.SignInMethods(ctx, s.options.Provider.Issuer, session.Actor.UserID)
	if err != nil {
		return Methods{}, fmt.Errorf("read the sign-in methods of user %s: %w", session.Actor.UserID, err)
	}
	return methods, nil
}

// confirm authenticates the user again before a sensitive change, so that a stolen session is not enough.
func (s *Service) confirm(ctx context.Context, session Session, field, password string) error {
	if !session.HasPassword {
		if s.store.Now().Sub(session.StartedAt) > freshFor {
			return fault.Conflict("to show that it is you, sign out and in again first")
		}
		return nil
	}
	if err := passwordChanges.Take(ctx, s.store, session.Email); err != nil {
		return err
	}
	_, err := s.userWithPassword(ctx, session.Email, password)
	if errors.Is(err, errWrongLogin) {
		return fault.Invalid(field, "is not your current password")
	}
	return err
}

// Recovery is a way back in for someone who is locked out.
type Recovery struct {
	Email, Link string
	TwoFactor   bool // a code will still be asked for
}

// Recover creates a password reset link, for someone who can run commands on the server.
// Without an address, the link is for the instance's owner.
func (s *Service) Recover(ctx context.Context, typedEmail string, disableTwoFactor bool) (Recovery, error) {
	address, err := s.addressToRecover(ctx, typedEmail)
	if err != nil {
		return Recovery{}, err
	}
	recovery := Recovery{Email: address}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.UserByEmail(ctx, address)
		if err != nil {
			return orElse(err, "look up the account", fault.Conflict("no account has the address %s", address))
		}
		entry := audit.Entry{Action: "made a recovery link for", Subject: user.Email}
		recovery.TwoFactor = user.TotpSecret != nil && !disableTwoFactor
		if disableTwoFactor {
			entry.Detail = "two-factor authentication turned off"
			if err := clearTwoFactor(ctx, tx, user.ID); err != nil {
				return err
			}
		}
		recovery.Link, err = s.newLink(ctx, tx, purposeReset, user.ID, resetLinkLifetime)
		if err != nil {
			return err
		}
		return auditInAllWorkspaces(ctx, tx, user.ID, audit.Operator, entry)
	})
	return recovery, err
}

func (s *Service) addressToRecover(ctx context.Context, typedEmail string) (string, error) {
	if typedEmail != "" {
		return emailaddr.Parse("email", typedEmail)
	}
	address, err := s.store.InstanceOwner(ctx)
	if err != nil {
		return "", orElse(err, "look up the instance's owner", fault.Conflict("this instance has no account yet"))
	}
	return address, nil
}

// auditInAllWorkspaces adds the entry to the audit log of each workspace that the user belongs to.
func auditInAllWorkspaces(ctx context.Context, tx *db.Tx, user uuid.UUID, authorIn func(uuid.UUID) actor.Actor, entry audit.Entry) error {
	workspaces, err := tx.UserWorkspaces(ctx, user)
	if err != nil {
		return fmt.Errorf("read the workspaces of user %s: %w", user, err)
	}
	for _, workspace := range workspaces {
		if err := audit.RecordIn(ctx, tx, authorIn(workspace.ID), entry); err != nil {
			return err
		}
	}
	return nil
}
