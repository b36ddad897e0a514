package accounts

import (
	"context"
	"errors"
	"time"

	"stillup/db"
	"stillup/internal/email"
	"stillup/internal/lib/fault"
	"stillup/internal/service/audit"
)

// freshFor is how long signing in stands in for a password that a person does not have.
const freshFor = 10 * time.Minute

// Methods are the ways in which a person can sign in.
type Methods = db.SignInMethodsRow

// Methods returns those of a signed-in person.
func (s *Service) Methods(ctx context.Context, session Session) (Methods, error) {
	return s.store.SignInMethods(ctx, s.options.Provider.Issuer, session.Actor.UserID)
}

// confirm makes sure, before a grave step, that it is the person and not only their session.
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
	TwoStep     bool // a code will still be asked for
}

// Recover is for whoever can run commands beside the database. Without an address it is for the instance's owner.
func (s *Service) Recover(ctx context.Context, typedEmail string, dropTwoStep bool) (r Recovery, err error) {
	if typedEmail == "" {
		r.Email, err = s.store.InstanceOwner(ctx)
		err = orElse(err, fault.Conflict("this instance has no account yet"))
	} else {
		r.Email, err = email.ParseAddress("email", typedEmail)
	}
	if err != nil {
		return r, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		user, err := tx.UserByEmail(ctx, r.Email)
		if err != nil {
			return orElse(err, fault.Conflict("no account has the address %s", r.Email))
		}
		entry := audit.Entry{Action: "made a recovery link for", Subject: user.Email}
		r.TwoStep = user.TotpSecret != nil && !dropTwoStep
		if dropTwoStep {
			entry.Detail = "two-step sign-in turned off"
			if err := clearTwoStep(ctx, tx, user.ID); err != nil {
				return err
			}
		}
		r.Link, err = s.newLink(ctx, tx, purposeReset, user.ID, resetLinkLife)
		if err != nil {
			return err
		}
		workspaces, err := tx.UserWorkspaces(ctx, user.ID)
		for i := 0; err == nil && i < len(workspaces); i++ {
			err = audit.RecordIn(ctx, tx, audit.Operator(workspaces[i].ID), entry)
		}
		return err
	})
	return r, err
}
