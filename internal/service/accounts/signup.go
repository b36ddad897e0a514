package accounts

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

// SignUp is a request for an account.
type SignUp struct {
	Email, Password string
	SetupToken      string // from the set-up link, for the first account
	Invitation      string // from an invitation link
}

// SignUp creates an account and returns the token of its first session. Someone
// who was invited joins that workspace; anyone else gets their own.
func (s *Service) SignUp(ctx context.Context, request SignUp, from Client) (string, error) {
	user, err := checkUser(request.Email, request.Password)
	if err != nil {
		return "", err
	}
	if err := signUpsByNetwork.Take(ctx, s.store, limits.Network(from.Address)); err != nil {
		return "", err
	}
	user.PasswordHash, err = hashPassword(ctx, request.Password)
	if err != nil {
		return "", err
	}
	var who actor.Actor
	var token string
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		who, err = s.admit(ctx, tx, user, request, from)
		if err != nil {
			return err
		}
		if err := s.emailVerification(ctx, tx, user.ID, user.Email); err != nil {
			return err
		}
		token, err = startSession(ctx, tx, user.ID, who.WorkspaceID, from)
		return err
	})
	if err != nil {
		return "", err
	}
	if request.Invitation == "" {
		s.welcome(ctx, who, user.Email)
	}
	return token, nil
}

func (s *Service) admit(ctx context.Context, tx *db.Tx, user db.InsertUserParams, request SignUp, from Client) (actor.Actor, error) {
	if request.Invitation != "" {
		if err := insertUser(ctx, tx, user); err != nil {
			return actor.Actor{}, err
		}
		workspace, err := join(ctx, tx, request.Invitation, user.ID, user.Email)
		return actor.Actor{WorkspaceID: workspace}, err
	}
	if err := tx.LockAccounts(ctx); err != nil {
		return actor.Actor{}, fmt.Errorf("lock accounts: %w", err)
	}
	admission, err := s.admission(ctx, tx.Queries, request.SetupToken, from)
	if err != nil {
		return actor.Actor{}, err
	}
	if admission.Refusal != "" {
		return actor.Actor{}, fault.Forbidden("%s", admission.Refusal)
	}
	if err := insertUser(ctx, tx, user); err != nil {
		return actor.Actor{}, err
	}
	return insertWorkspace(ctx, tx, user.ID, user.Email, admission.First)
}

func checkUser(typedEmail, password string) (db.InsertUserParams, error) {
	var bad fault.Fields
	email, err := emailaddr.Parse("email", typedEmail)
	bad.Merge("", err)
	bad.Merge("", checkPassword("password", password))
	return db.InsertUserParams{ID: db.NewID(), Email: email}, bad.Err()
}

func insertUser(ctx context.Context, tx *db.Tx, user db.InsertUserParams) error {
	user.CreatedAt = tx.Now
	inserted, err := tx.InsertUser(ctx, user)
	if err != nil {
		return fmt.Errorf("insert user %s: %w", user.ID, err)
	}
	if inserted == 0 {
		return fault.Invalid("email", "already has an account; sign in instead")
	}
	return nil
}

func insertWorkspace(ctx context.Context, tx *db.Tx, user uuid.UUID, email string, operator bool) (actor.Actor, error) {
	owner := actor.Actor{WorkspaceID: db.NewID(), UserID: user, Name: email, Role: actor.Owner, Operator: operator}
	name, _, _ := strings.Cut(email, "@")
	err := tx.InsertAccountWorkspace(ctx, db.InsertAccountWorkspaceParams{
		ID:        owner.WorkspaceID,
		Name:      name + "’s workspace",
		Operator:  operator,
		CreatedAt: tx.Now,
	})
	if err != nil {
		return owner, fmt.Errorf("insert workspace %s: %w", owner.WorkspaceID, err)
	}
	params := db.InsertMembershipParams{
		WorkspaceID: owner.WorkspaceID,
		UserID:      user,
		Role:        string(actor.Owner),
		CreatedAt:   tx.Now,
	}
	if err := tx.InsertMembership(ctx, params); err != nil {
		return owner, fmt.Errorf("add user %s to workspace %s: %w", user, owner.WorkspaceID, err)
	}
	return owner, nil
}

// welcome only logs a failure: the account exists by now, and works without it.
func (s *Service) welcome(ctx context.Context, owner actor.Actor, email string) {
	if s.options.Welcome == nil {
		return
	}
	if err := s.options.Welcome(ctx, owner, email); err != nil {
		slog.ErrorContext(ctx, "failed to set up a new workspace", "workspace_id", owner.WorkspaceID, "error", err)
	}
}
