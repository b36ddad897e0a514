package accounts

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

func (i Identity) address() (string, error) {
	errUnverified := fault.Forbidden("the provider has not verified your email address")
	if !i.verified {
		return "", errUnverified
	}
	email, err := emailaddr.Parse("email", i.email)
	if err != nil {
		return "", errUnverified
	}
	return email, nil
}

// SignInAs returns the token of a new session. A new identity joins the account
// with its address only if both sides have verified that address.
func (s *Service) SignInAs(ctx context.Context, identity Identity, from Client) (string, error) {
	known, err := s.store.IdentityUser(ctx, s.options.Provider.Issuer, identity.subject)
	if err == nil {
		return s.afterFirstFactor(ctx, known, from)
	}
	if !db.IsNoRows(err) {
		return "", fmt.Errorf("look up the SSO identity: %w", err)
	}
	email, err := identity.address()
	if err != nil {
		return "", err
	}
	user, err := s.store.UserByEmail(ctx, email)
	switch {
	case db.IsNoRows(err):
		return s.signUpAs(ctx, identity, email, from)
	case err != nil:
		return "", fmt.Errorf("look up the account: %w", err)
	case user.VerifiedAt == nil:
		return "", fault.Forbidden("there is an account for %s whose address is not confirmed; "+
			"sign in with its password, then connect the provider under Settings", email)
	}
	if err := s.store.InTx(ctx, func(tx *db.Tx) error { return s.link(ctx, tx, identity, user.ID) }); err != nil {
		return "", err
	}
	return s.afterFirstFactor(ctx, user.ID, from)
}

func (s *Service) signUpAs(ctx context.Context, identity Identity, email string, from Client) (token string, err error) {
	if err := signUpsByNetwork.Take(ctx, s.store, limits.Network(from.Address)); err != nil {
		return "", err
	}
	user := db.InsertUserParams{ID: db.NewID(), Email: email}
	var who actor.Actor
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		who, err = s.admit(ctx, tx, user, SignUp{Invitation: identity.Invitation, SetupToken: identity.SetupToken}, from)
		if err != nil {
			return err
		}
		if err := s.link(ctx, tx, identity, user.ID); err != nil {
			return err
		}
		token, err = startSession(ctx, tx, user.ID, who.WorkspaceID, from)
		return err
	})
	if err != nil {
		return "", err
	}
	if identity.Invitation == "" {
		s.welcome(ctx, who, email)
	}
	return token, nil
}

func (s *Service) link(ctx context.Context, tx *db.Tx, identity Identity, user uuid.UUID) error {
	issuer := s.options.Provider.Issuer
	params := db.InsertIdentityParams{
		Issuer:    issuer,
		Subject:   identity.subject,
		UserID:    user,
		CreatedAt: tx.Now,
	}
	if _, err := tx.InsertIdentity(ctx, params); err != nil {
		return fmt.Errorf("insert the SSO identity of user %s: %w", user, err)
	}
	// A provider can give a former employee's address to someone new, who must not inherit the account.
	holder, err := tx.IdentityUser(ctx, issuer, identity.subject)
	errTaken := fault.Forbidden("this address is connected to someone else at the provider")
	if err != nil {
		return orElse(err, "look up the SSO identity", errTaken)
	}
	if holder != user {
		return errTaken
	}
	if err := tx.VerifyUser(ctx, tx.Now, user); err != nil {
		return fmt.Errorf("confirm the address of user %s: %w", user, err)
	}
	return nil
}

// Connect lets a signed-in person use the provider from now on.
func (s *Service) Connect(ctx context.Context, session Session, identity Identity) error {
	email, err := identity.address()
	if err != nil {
		return err
	}
	if email != session.Email {
		return fault.Conflict("the provider knows you as %s, but this account is %s", email, session.Email)
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.link(ctx, tx, identity, session.Actor.UserID) })
}

// Disconnect removes the link between the account and its SSO identity.
func (s *Service) Disconnect(ctx context.Context, session Session) error {
	methods, err := s.Methods(ctx, session)
	if err != nil {
		return err
	}
	if !methods.Password {
		return fault.Conflict("set a password first, or you could not sign in")
	}
	if err := s.store.DeleteIdentities(ctx, session.Actor.UserID); err != nil {
		return fmt.Errorf("delete the SSO identities of user %s: %w", session.Actor.UserID, err)
	}
	return nil
}
