package accounts

import (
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

// Workspaces lists the workspaces that a person belongs to.
func (s *Service) Workspaces(ctx context.Context, who actor.Actor) ([]Workspace, error) {
	workspaces, err := s.store.UserWorkspaces(ctx, who.UserID)
	if err != nil {
		return nil, fmt.Errorf("read the workspaces of user %s: %w", who.UserID, err)
	}
	return workspaces, nil
}

// SwitchWorkspace makes a session act in another of the person's workspaces.
func (s *Service) SwitchWorkspace(ctx context.Context, session Session, workspace uuid.UUID) error {
	rows, err := s.store.MoveSession(ctx, session.ID, workspace)
	if err != nil {
		return fmt.Errorf("move session %s: %w", session.ID, err)
	}
	if rows == 0 {
		return fault.NotFound("workspace")
	}
	return nil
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
	if err := s.store.RenameWorkspace(ctx, who.WorkspaceID, name); err != nil {
		return fmt.Errorf("rename workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
}

// Members lists the people in the workspace, in the order they joined.
func (s *Service) Members(ctx context.Context, who actor.Actor) ([]Member, error) {
	members, err := s.store.ListMembers(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read the members of workspace %s: %w", who.WorkspaceID, err)
	}
	return members, nil
}

// SetRole changes what a member other than the owner may do.
func (s *Service) SetRole(ctx context.Context, who actor.Actor, user uuid.UUID, role actor.Role) error {
	if err := who.Require(actor.Admin); err != nil {
		return err
	}
	if err := checkRole(role); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := lockOtherThanOwner(ctx, tx, who, user); err != nil {
			return err
		}
		if err := tx.SetMemberRole(ctx, who.WorkspaceID, user, string(role)); err != nil {
			return fmt.Errorf("set a role in workspace %s: %w", who.WorkspaceID, err)
		}
		return nil
	})
}

// TransferOwnership makes a member the owner, and the owner an admin.
func (s *Service) TransferOwnership(ctx context.Context, session Session, newOwner uuid.UUID, password string) error {
	who := session.Actor
	if err := who.Require(actor.Owner); err != nil {
		return err
	}
	if err := s.confirm(ctx, session, "password", password); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := lockOtherThanOwner(ctx, tx, who, newOwner); err != nil {
			return err
		}
		if err := stepDown(ctx, tx, who); err != nil {
			return err
		}
		if err := tx.SetMemberRole(ctx, who.WorkspaceID, newOwner, string(actor.Owner)); err != nil {
			return fmt.Errorf("set a role in workspace %s: %w", who.WorkspaceID, err)
		}
		user, err := tx.UserByID(ctx, newOwner)
		if err != nil {
			return fmt.Errorf("read user %s: %w", newOwner, err)
		}
		return audit.RecordIn(ctx, tx, who, audit.Entry{Action: "handed the workspace over to", SubjectID: newOwner, Subject: user.Email})
	})
}

// stepDown reads the role again under a lock, so that two transfers cannot leave two owners.
func stepDown(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	role, err := tx.LockMemberRole(ctx, who.WorkspaceID, who.UserID)
	if err != nil && !db.IsNoRows(err) {
		return fmt.Errorf("lock the membership of user %s: %w", who.UserID, err)
	}
	if actor.Role(role) != actor.Owner {
		return fault.Forbidden("only the owner can hand the workspace over")
	}
	if err := tx.SetMemberRole(ctx, who.WorkspaceID, who.UserID, string(actor.Admin)); err != nil {
		return fmt.Errorf("set a role in workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
}

// RemoveMember takes someone out of the workspace. Anyone but the owner may remove themselves.
func (s *Service) RemoveMember(ctx context.Context, who actor.Actor, user uuid.UUID) error {
	if user != who.UserID {
		if err := who.Require(actor.Admin); err != nil {
			return err
		}
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := lockOtherThanOwner(ctx, tx, who, user); err != nil {
			return err
		}
		if err := tx.MoveSessionsAway(ctx, who.WorkspaceID, &user); err != nil {
			return fmt.Errorf("move the sessions of user %s to another workspace: %w", user, err)
		}
		if err := tx.DeleteMembership(ctx, who.WorkspaceID, user); err != nil {
			return fmt.Errorf("remove user %s from workspace %s: %w", user, who.WorkspaceID, err)
		}
		return nil
	})
}

func lockOtherThanOwner(ctx context.Context, tx *db.Tx, who actor.Actor, user uuid.UUID) error {
	role, err := tx.LockMemberRole(ctx, who.WorkspaceID, user)
	if err != nil {
		return orElse(err, "lock the membership", fault.NotFound("member"))
	}
	if actor.Role(role) == actor.Owner {
		return fault.Conflict("a workspace needs its owner; make someone else the owner first")
	}
	return nil
}

func checkRole(role actor.Role) error {
	if role != actor.Admin && role != actor.Member && role != actor.Viewer {
		return fault.Invalid("role", "must be admin, member or viewer")
	}
	return nil
}
