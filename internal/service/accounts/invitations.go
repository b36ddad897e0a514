package accounts

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/email"
	"stillup/internal/lib/emailaddr"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/audit"
)

const invitationLifetime = 7 * 24 * time.Hour

// Invitation is what the holder of an invitation link may know.
type Invitation = db.InvitationByTokenRow

// PendingInvitation is one that nobody has accepted yet.
type PendingInvitation = db.ListInvitationsRow

// Invite returns a link with which one person can join the workspace. Given an
// address, it works for that address only, and is emailed there if email is on and
// the sender has confirmed their own.
func (s *Service) Invite(ctx context.Context, session Session, address string, role actor.Role) (link string, emailed bool, err error) {
	who := session.Actor
	if err := who.Require(actor.Admin); err != nil {
		return "", false, err
	}
	if err := checkRole(role); err != nil {
		return "", false, err
	}
	address = strings.TrimSpace(address)
	if address != "" {
		address, err = emailaddr.Parse("email", address)
		if err != nil {
			return "", false, err
		}
	}
	if err := invitesByWorkspace.Take(ctx, s.store, who.WorkspaceID.String()); err != nil {
		return "", false, err
	}
	emailed = address != "" && s.email.Enabled() && (session.Verified || who.Operator)
	if emailed {
		if err := emailsByRecipient.Take(ctx, s.store, "invitation "+address); err != nil {
			return "", false, err
		}
	}
	token := secret.NewToken()
	link = s.options.URL + "/join?token=" + token
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := checkMemberQuota(ctx, tx, who.WorkspaceID); err != nil {
			return err
		}
		err := tx.InsertInvitation(ctx, db.InsertInvitationParams{
			ID:          db.NewID(),
			WorkspaceID: who.WorkspaceID,
			TokenHash:   secret.Hash(token),
			Email:       address,
			Role:        string(role),
			CreatedAt:   tx.Now,
			ExpiresAt:   tx.Now.Add(invitationLifetime),
		})
		if err != nil {
			return fmt.Errorf("insert invitation: %w", err)
		}
		if !emailed {
			return nil
		}
		s.send(tx, address, "You are invited to Stillup", email.Link{Label: "Accept the invitation", URL: link},
			fmt.Sprintf("%s has invited you to join “%s” on Stillup. The link works for a week.", session.Email, session.Workspace))
		return nil
	})
	if err != nil {
		return "", false, err
	}
	return link, emailed, nil
}

// Invitations lists the invitations that can still be accepted.
func (s *Service) Invitations(ctx context.Context, who actor.Actor) ([]PendingInvitation, error) {
	if err := who.Require(actor.Admin); err != nil {
		return nil, err
	}
	invitations, err := s.store.ListInvitations(ctx, who.WorkspaceID, s.store.Now())
	if err != nil {
		return nil, fmt.Errorf("read invitations: %w", err)
	}
	return invitations, nil
}

// RevokeInvitation stops its link from working.
func (s *Service) RevokeInvitation(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Admin); err != nil {
		return err
	}
	rows, err := s.store.DeleteInvitation(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete the invitation: %w", err)
	}
	if rows == 0 {
		return fault.NotFound("invitation")
	}
	return nil
}

// Invitation reads an invitation without using it up.
func (s *Service) Invitation(ctx context.Context, token string) (Invitation, error) {
	invitation, err := s.store.InvitationByToken(ctx, secret.Hash(token), s.store.Now())
	if err != nil {
		return Invitation{}, orElse(err, "look up the invitation", errLinkExpired)
	}
	return invitation, nil
}

// Join accepts an invitation for a signed-in person and moves their session to its workspace.
func (s *Service) Join(ctx context.Context, session Session, token string) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		workspace, err := join(ctx, tx, token, session.Actor.UserID, session.Email)
		if err != nil {
			return err
		}
		if _, err := tx.MoveSession(ctx, session.ID, workspace); err != nil {
			return fmt.Errorf("move session %s: %w", session.ID, err)
		}
		return nil
	})
}

func join(ctx context.Context, tx *db.Tx, token string, user uuid.UUID, email string) (uuid.UUID, error) {
	invitation, err := tx.InvitationByToken(ctx, secret.Hash(token), tx.Now)
	if err != nil {
		return uuid.Nil, orElse(err, "look up the invitation", errLinkExpired)
	}
	if invitation.Email != "" && invitation.Email != email {
		return uuid.Nil, fault.Forbidden("this invitation is for %s", invitation.Email)
	}
	if err := checkMemberQuota(ctx, tx, invitation.WorkspaceID); err != nil {
		return uuid.Nil, err
	}
	rows, err := tx.DeleteInvitation(ctx, invitation.WorkspaceID, invitation.ID)
	if err != nil {
		return uuid.Nil, fmt.Errorf("delete the invitation: %w", err)
	}
	if rows == 0 {
		return uuid.Nil, fault.NotFound("invitation")
	}
	newcomer := actor.Actor{WorkspaceID: invitation.WorkspaceID, UserID: user, Name: email}
	entry := audit.Entry{Action: "accepted an invitation", Detail: "role: " + invitation.Role}
	if err := audit.RecordIn(ctx, tx, newcomer, entry); err != nil {
		return uuid.Nil, err
	}
	params := db.InsertMembershipParams{
		WorkspaceID: invitation.WorkspaceID,
		UserID:      user,
		Role:        invitation.Role,
		CreatedAt:   tx.Now,
	}
	if err := tx.InsertMembership(ctx, params); err != nil {
		return uuid.Nil, fmt.Errorf("add user %s to workspace %s: %w", user, invitation.WorkspaceID, err)
	}
	return invitation.WorkspaceID, nil
}
