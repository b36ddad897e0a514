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
	// Each workspace has its own quotas, so their number is one too.
	maxOwnedWorkspaces = 5
	// Results that were being saved as a workspace went have arrived by then.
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
		return tx.RenameWorkspace(ctx, owner.WorkspaceID, name)
	})
	if err == nil {
		s.welcome(ctx, owner, session.Email)
	}
	return err
}

func (s *Service) mayOwnAnother(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	if who.Operates() {
		return nil
	}
	if _, err := tx.LockUser(ctx, who.UserID); err != nil {
		return fmt.Errorf("lock user: %w", err)
	}
	closed, err := s.inviteOnly(ctx, tx.Queries)
	if err != nil {
		return err
	}
	owned, err := tx.LockOwnedWorkspaces(ctx, who.UserID)
	switch {
	case err != nil:
		return err
	case closed:
		return fault.Conflict("on this instance only the operator creates workspaces")
	case slices.ContainsFunc(owned, func(w db.LockOwnedWorkspacesRow) bool { return w.Suspended }):
		return fault.Conflict("you cannot create a workspace while one of yours is suspended")
	case len(owned) >= maxOwnedWorkspaces:
		return fault.Conflict("you can own %d workspaces", maxOwnedWorkspaces)
	}
	return nil
}

// DeleteWorkspace removes the session's workspace for good. The owner types its name.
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
			return fmt.Errorf("lock owned workspaces: %w", err)
		}
		i := slices.IndexFunc(owned, func(w db.LockOwnedWorkspacesRow) bool { return w.ID == who.WorkspaceID })
		if i < 0 {
			return fault.NotFound("workspace")
		}
		if owned[i].Operator {
			return fault.Conflict("this workspace operates the instance, so it cannot be deleted")
		}
		return deleteWorkspace(ctx, tx, who.WorkspaceID)
	})
}

// plainName spares people the curly apostrophe of a workspace's first name.
func plainName(name string) string { return strings.ReplaceAll(text.Line(name), "’", "'") }

// deleteWorkspace leaves its measurements to history.Recorder.Erase, which can wait for ClickHouse.
func deleteWorkspace(ctx context.Context, tx *db.Tx, id uuid.UUID) error {
	if err := tx.MoveSessionsAway(ctx, id, nil); err != nil {
		return fmt.Errorf("move sessions away: %w", err)
	}
	AnnounceAll(tx, id)
	return tx.DeleteWorkspace(ctx, tx.Now.Add(erasureDelay), id)
}

// AnnounceAll makes every process drop what it keeps of a workspace.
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
		workspaces, err := tx.UserWorkspaces(ctx, user)
		for i := 0; err == nil && i < len(workspaces); i++ {
			err = audit.RecordIn(ctx, tx, actor.Actor{WorkspaceID: workspaces[i].ID, Name: formerMember}, audit.Entry{Action: "deleted their account"})
		}
		if err != nil {
			return err
		}
		if err := tx.ForgetAuthor(ctx, user, formerMember, session.Email); err != nil {
			return fmt.Errorf("forget author: %w", err)
		}
		return tx.DeleteUser(ctx, user)
	})
}

func deleteOwnedWorkspaces(ctx context.Context, tx *db.Tx, user uuid.UUID) error {
	// Holding the memberships keeps a hand-over from making this person an owner meanwhile.
	if err := tx.LockMemberships(ctx, user); err != nil {
		return fmt.Errorf("lock memberships: %w", err)
	}
	owned, err := tx.LockOwnedWorkspaces(ctx, user)
	if err != nil {
		return fmt.Errorf("lock owned workspaces: %w", err)
	}
	for _, w := range owned {
		switch {
		case w.Operator:
			return fault.Conflict("“%s” operates the instance; make someone else its owner first", w.Name)
		case w.Members > 1:
			return fault.Conflict("“%s” has other members; make one of them its owner, or delete it first", w.Name)
		}
		if err := deleteWorkspace(ctx, tx, w.ID); err != nil {
			return err
		}
	}
	return nil
}

// roomForMember locks the workspace, so that two people cannot take its last place.
func roomForMember(ctx context.Context, tx *db.Tx, id uuid.UUID) error {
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
	if most := limits.QuotasIn(workspace).Members; err == nil && int(count) >= most {
		return fault.Conflict("this workspace can have at most %s", text.Count(most, "member"))
	}
	return err
}
