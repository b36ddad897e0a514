package accounts

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/audit"
	"stillup/internal/service/limits"
	"stillup/internal/service/statuspages"
)

const (
	// Each workspace has its own quotas, so the number of workspaces needs a limit too.
	maxOwnedWorkspaces = 5
	// Results that were being saved when a workspace was deleted have arrived by then.
	erasureDelay = time.Minute
	formerMember = "A former member"
)

var workspacesByPerson = limits.Rule{Name: "workspace", What: "new workspaces", Max: 20, Window: 24 * time.Hour}

// CreateWorkspace gives the person another workspace, and moves their session there.
func (s *Service) CreateWorkspace(ctx context.Context, session Session, typed string) error {
	name, err := cleanName(typed)
	if err != nil {
		return err
	}
	if err := workspacesByPerson.Take(ctx, s.store, session.Email); err != nil {
		return err
	}
	var owner actor.Actor
	err = s.store.InTx(ctx, func(tx *db.Tx) (err error) {
		if err := s.mayOwnAnother(ctx, tx, session.Actor); err != nil {
			return err
		}
		owner, err = insertWorkspace(ctx, tx, session.Actor.UserID, session.Email, false)
		if err != nil {
			return err
		}
		if _, err := tx.MoveSession(ctx, session.ID, owner.WorkspaceID); err != nil {
			return fmt.Errorf("move session: %w", err)
		}
		if err := tx.RenameWorkspace(ctx, owner.WorkspaceID, name); err != nil {
			return fmt.Errorf("name workspace %s: %w", owner.WorkspaceID, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.welcome(ctx, owner, session.Email)
	return nil
}

func (s *Service) mayOwnAnother(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	if who.Operates() {
		return nil
	}
	if _, err := tx.LockUser(ctx, who.UserID); err != nil {
		return fmt.Errorf("lock user: %w", err)
	}
	inviteOnly, err := s.inviteOnly(ctx, tx.Queries)
	if err != nil {
		return err
	}
	owned, err := tx.LockOwnedWorkspaces(ctx, who.UserID)
	if err != nil {
		return fmt.Errorf("lock the user's workspaces: %w", err)
	}
	switch {
	case inviteOnly:
		return fault.Conflict("on this instance only the operator creates workspaces")
	case slices.ContainsFunc(owned, func(workspace db.LockOwnedWorkspacesRow) bool { return workspace.Suspended }):
		return fault.Conflict("you cannot create a workspace while one of yours is suspended")
	case len(owned) >= maxOwnedWorkspaces:
		return fault.Conflict("you can own at most %d workspaces", maxOwnedWorkspaces)
	}
	return nil
}

// DeleteWorkspace removes the session's workspace permanently. The owner confirms by typing its name.
func (s *Service) DeleteWorkspace(ctx context.Context, session Session, typedName, password string) error {
	who := session.Actor
	if err := who.RequireEvenIfSuspended(actor.Owner); err != nil {
		return err
	}
	if !strings.EqualFold(plainName(typedName), plainName(session.Workspace)) {
		return fault.Invalid("workspace_name", "must be the name of this workspace, %s", session.Workspace)
	}
	if err := s.confirm(ctx, session, "password", password); err != nil {
		return err
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		owned, err := tx.LockOwnedWorkspaces(ctx, who.UserID)
		if err != nil {
			return fmt.Errorf("lock the user's workspaces: %w", err)
		}
		i := slices.IndexFunc(owned, func(workspace db.LockOwnedWorkspacesRow) bool { return workspace.ID == who.WorkspaceID })
		if i < 0 {
			return fault.NotFound("workspace")
		}
		if owned[i].Operator {
			return fault.Conflict("this workspace operates the instance, so it cannot be deleted")
		}
		return deleteWorkspace(ctx, tx, who.WorkspaceID)
	})
}

// plainName lets people type a straight apostrophe for the curly one in a workspace's default name.
func plainName(name string) string { return strings.ReplaceAll(text.Line(name), "’", "'") }

// deleteWorkspace leaves the measurements for the recorder to erase, which can wait for ClickHouse.
func deleteWorkspace(ctx context.Context, tx *db.Tx, id uuid.UUID) error {
	if err := tx.MoveSessionsAway(ctx, id, nil); err != nil {
		return fmt.Errorf("move sessions out of workspace %s: %w", id, err)
	}
	AnnounceAll(tx, id)
	if err := tx.DeleteWorkspace(ctx, tx.Now.Add(erasureDelay), id); err != nil {
		return fmt.Errorf("delete workspace %s: %w", id, err)
	}
	return nil
}

// AnnounceAll makes every process drop what it has cached about a workspace.
func AnnounceAll(tx *db.Tx, workspace uuid.UUID) {
	for _, topic := range []db.Topic{db.TopicMonitors, db.TopicChannels, locations.Topic, statuspages.Topic, statuspages.TopicAddresses} {
		tx.Announce(db.Change{Topic: topic, Workspace: workspace})
	}
}

// DeleteAccount removes a person, with the workspaces that they own alone.
func (s *Service) DeleteAccount(ctx context.Context, session Session, typedEmail, password string) error {
	if !strings.EqualFold(text.Line(typedEmail), session.Email) {
		return fault.Invalid("email", "must be your address, %s", session.Email)
	}
	if err := s.confirm(ctx, session, "password", password); err != nil {
		return err
	}
	user := session.Actor.UserID
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := deleteOwnedWorkspaces(ctx, tx, user); err != nil {
			return err
		}
		anonymous := func(workspace uuid.UUID) actor.Actor { return actor.Actor{WorkspaceID: workspace, Name: formerMember} }
		if err := auditInAllWorkspaces(ctx, tx, user, anonymous, audit.Entry{Action: "deleted their account"}); err != nil {
			return err
		}
		if err := tx.ForgetAuthor(ctx, user, formerMember, session.Email); err != nil {
			return fmt.Errorf("anonymize the entries of user %s: %w", user, err)
		}
		if err := tx.DeleteUser(ctx, user); err != nil {
			return fmt.Errorf("delete user %s: %w", user, err)
		}
		return nil
	})
}

func deleteOwnedWorkspaces(ctx context.Context, tx *db.Tx, user uuid.UUID) error {
	// Locking the memberships keeps a transfer from making this person an owner meanwhile.
	if err := tx.LockMemberships(ctx, user); err != nil {
		return fmt.Errorf("lock memberships: %w", err)
	}
	owned, err := tx.LockOwnedWorkspaces(ctx, user)
	if err != nil {
		return fmt.Errorf("lock the user's workspaces: %w", err)
	}
	for _, workspace := range owned {
		switch {
		case workspace.Operator:
			return fault.Conflict("“%s” operates the instance; make someone else its owner first", workspace.Name)
		case workspace.Members > 1:
			return fault.Conflict("“%s” has other members; make one of them its owner, or delete it first", workspace.Name)
		}
		if err := deleteWorkspace(ctx, tx, workspace.ID); err != nil {
			return err
		}
	}
	return nil
}

// checkMemberQuota locks the workspace, so that two people cannot take its last place.
func checkMemberQuota(ctx context.Context, tx *db.Tx, id uuid.UUID) error {
	if _, err := tx.LockWorkspace(ctx, id); err != nil {
		return fmt.Errorf("lock workspace: %w", err)
	}
	workspace, err := tx.WorkspaceByID(ctx, id)
	if err != nil {
		return fmt.Errorf("read workspace: %w", err)
	}
	if workspace.SuspendedAt != nil {
		return actor.ErrSuspended
	}
	count, err := tx.CountMembers(ctx, id)
	if err != nil {
		return fmt.Errorf("count the members of workspace %s: %w", id, err)
	}
	quota := limits.QuotasIn(workspace).Members
	if int(count) >= quota {
		return fault.Conflict("this workspace can have at most %s", text.Count(quota, "member"))
	}
	return nil
}
