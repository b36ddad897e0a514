package accounts

import (
	"context"
	"fmt"
	"strings"
	"time"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
)

const (
	minAdminKeyLength = 24
	setupLinkLifetime = 7 * 24 * time.Hour
)

// Admin is the owner that the operator's settings give an empty instance.
type Admin struct{ Email, Password, APIKey string }

// Bootstrap prepares an empty instance and leaves any other alone. It makes
// admin the owner if one is given; otherwise it returns the set-up link for the
// log, if one is needed.
func (s *Service) Bootstrap(ctx context.Context, admin Admin) (setupLink string, err error) {
	hasOwner, err := s.store.AnyUser(ctx)
	if err != nil {
		return "", fmt.Errorf("check whether any account exists: %w", err)
	}
	if hasOwner {
		return "", nil
	}
	if admin != (Admin{}) {
		return "", s.makeOwner(ctx, admin)
	}
	if !s.options.NeedsSetupLink && !IsRemoteURL(s.options.URL) {
		return "", nil
	}
	return s.newSetupLink(ctx)
}

func (s *Service) makeOwner(ctx context.Context, admin Admin) error {
	user, err := checkUser(admin.Email, admin.Password)
	if bad := fault.As(err); bad != nil {
		return fmt.Errorf("STILLUP_ADMIN_%s %s", strings.ToUpper(bad.Fields[0].Name), bad.Fields[0].Cause)
	}
	if admin.APIKey != "" && len(admin.APIKey) < minAdminKeyLength {
		return fmt.Errorf("STILLUP_ADMIN_API_KEY must have at least %d characters", minAdminKeyLength)
	}
	user.PasswordHash, err = hashPassword(ctx, admin.Password)
	if err != nil {
		return err
	}
	user.VerifiedAt = new(s.store.Now())
	var owner actor.Actor
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := tx.LockAccounts(ctx); err != nil {
			return fmt.Errorf("lock accounts: %w", err)
		}
		hasOwner, err := tx.AnyUser(ctx)
		if err != nil {
			return fmt.Errorf("check whether any account exists: %w", err)
		}
		if hasOwner {
			return nil
		}
		if err := insertUser(ctx, tx, user); err != nil {
			return err
		}
		owner, err = insertWorkspace(ctx, tx, user.ID, user.Email, true)
		if err != nil {
			return err
		}
		if admin.APIKey == "" {
			return nil
		}
		if err := tx.InsertAPIKey(ctx, keyRow(owner, "STILLUP_ADMIN_API_KEY", admin.APIKey, tx.Now)); err != nil {
			return fmt.Errorf("insert the admin's API key: %w", err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	// The owner is zero if another process created the first account meanwhile.
	if owner.Operator {
		s.welcome(ctx, owner, user.Email)
	}
	return nil
}
