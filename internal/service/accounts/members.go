package accounts

import (
	"cmp"
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/audit"
)

// Member is a person in a workspace.
type Member = db.ListMembersRow

// Workspace is one of the workspaces that a person belongs to.
type Workspace = db.UserWorkspacesRow

// Workspaces lists those that a person belongs to.
func (s *Service) Workspaces(ctx context.Context, who actor.Actor) ([]Workspace, error) {
	return s.store.UserWorkspaces(ctx, who.UserID)
}

// SwitchWorkspace makes a session act in another of the person's workspaces.
func (s *Service) SwitchWorkspace(ctx context.Context, session Session, workspace uuid.UUID) error {
	rows, err := s.store.MoveSession(ctx, session.ID, workspace)
	return touched(rows, err, "workspace")
}

// RenameWorkspace changes the name that members see.
func (s *Service) RenameWorkspace(ctx context.Context, who actor.Actor, typed string) error {
	if err := who.Require(actor.Admin); err != nil {
		return err
	}
	name, err := cleanName(typed)
	if err != nil {
		return err
	}
	return s.store.RenameWorkspace(ctx, who.WorkspaceID, name)
}

// Members lists the people in the workspace, in the order they joined.
func (s *Service) Members(ctx context.Context, who actor.Actor) ([]Member, error) {
	return s.store.ListMembers(ctx, who.WorkspaceID)
}

// SetRole changes what a member other than the owner may do.
func (s *Service) SetRole(ctx context.Context, who actor.Actor, user uuid.UUID, role actor.Role) error {
	if err := cmp.Or(who.Require(actor.Admin), checkRole(role)); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := lockOtherThanOwner(ctx, tx, who, user); err != nil {
			return err
		}
		return tx.SetMemberRole(ctx, who.WorkspaceID, user, string(role))
	})
}

// TransferOwnership makes a member the owner, and the owner an admin.
func (s *Service) TransferOwnership(ctx context.Context, session Session, heir uuid.UUID, password string) error {
	who := session.Actor
	if err := who.Require(actor.Owner); err != nil {
		return err
	}
	if err := s.confirm(ctx, session, "password", password); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := lockOtherThanOwner(ctx, tx, who, heir); err != nil {
			return err
		}
		if err := stepDown(ctx, tx, who); err != nil {
			return err
		}
		if err := tx.SetMemberRole(ctx, who.WorkspaceID, heir, string(actor.Owner)); err != nil {
			return fmt.Errorf("set member role: %w", err)
		}
		user, err := tx.UserByID(ctx, heir)
		if err != nil {
			return fmt.Errorf("read user: %w", err)
		}
		return audit.RecordIn(ctx, tx, who, audit.Entry{Action: "handed the workspace over to", SubjectID: heir, Subject: user.Email})
	})
}

// stepDown reads the role again under a lock, so that two hand-overs cannot leave two owners.
func stepDown(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	role, err := tx.LockMemberRole(ctx, who.WorkspaceID, who.UserID)
	if err := orElse(err, nil); err != nil {
		return err
	}
	if actor.Role(role) != actor.Owner {
		return fault.Forbidden("only the owner can hand the workspace over")
	}
	return tx.SetMemberRole(ctx, who.WorkspaceID, who.UserID, string(actor.Admin))
}

// RemoveMember takes someone out of the workspace. Anyone but the owner may remove themselves.
func (s *Service) RemoveMember(ctx context.Context, who actor.Actor, user uuid.UUID) error {
	if err := who.Require(actor.Admin); err != nil && user != who.UserID {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := lockOtherThanOwner(ctx, tx, who, user); err != nil {
			return err
		}
		if err := tx.MoveSessionsAway(ctx, who.WorkspaceID, &user); err != nil {
			return fmt.Errorf("move sessions away: %w", err)
		}
		return tx.DeleteMembership(ctx, who.WorkspaceID, user)
	})
}

func lockOtherThanOwner(ctx context.Context, tx *db.Tx, who actor.Actor, user uuid.UUID) error {
	role, err := tx.LockMemberRole(ctx, who.WorkspaceID, user)
	if actor.Role(role) == actor.Owner {
		return fault.Conflict("a workspace needs its owner; make someone else the owner first")
	}
	return orElse(err, fault.NotFound("member"))
}

func checkRole(role actor.Role) error {
	if role != actor.Admin && role != actor.Member && role != actor.Viewer {
		return fault.Invalid("role", "must be admin, member or viewer")
	}
	return nil
}
