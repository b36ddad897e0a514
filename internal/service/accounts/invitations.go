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
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/audit"
)

const invitationLife = 7 * 24 * time.Hour

// Invitation is what the holder of an invitation link may know.
type Invitation = db.InvitationByTokenRow

// PendingInvitation is one that nobody has accepted yet.
type PendingInvitation = db.ListInvitationsRow

// Invite returns a link with which one person can join the workspace. Given an
// address, it works for that address only, and is mailed there if mail is on and
// the sender has confirmed their own.
func (s *Service) Invite(ctx context.Context, session Session, address string, role actor.Role) (link string, mailed bool, err error) {
	who := session.Actor
	if err := who.Require(actor.Admin); err != nil {
		return "", false, err
	}
	if err := checkRole(role); err != nil {
		return "", false, err
	}
	address = strings.TrimSpace(address)
	if address != "" {
		address, err = email.ParseAddress("email", address)
		if err != nil {
			return "", false, err
		}
	}
	if err := invitesByWorkspace.Take(ctx, s.store, who.WorkspaceID.String()); err != nil {
		return "", false, err
	}
	mailed = address != "" && s.mail.Enabled() && (session.Verified || who.Operator)
	if mailed {
		if err := mailsByRecipient.Take(ctx, s.store, "invitation "+address); err != nil {
			return "", false, err
		}
	}
	token := secret.NewToken()
	link = s.options.URL + "/join?token=" + token
	return link, mailed, s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := roomForMember(ctx, tx, who.WorkspaceID); err != nil {
			return err
		}
		err := tx.InsertInvitation(ctx, db.InsertInvitationParams{
			ID:          db.NewID(),
			WorkspaceID: who.WorkspaceID,
			TokenHash:   secret.Hash(token),
			Email:       address,
			Role:        string(role),
			CreatedAt:   tx.Now,
			ExpiresAt:   tx.Now.Add(invitationLife),
		})
		if err != nil {
			return fmt.Errorf("insert invitation: %w", err)
		}
		if !mailed {
			return nil
		}
		s.send(tx, address, "You are invited to Stillup", email.Link{Label: "Accept the invitation", URL: link},
			fmt.Sprintf("%s has invited you to join “%s” on Stillup. The link works for a week.", session.Email, session.Workspace))
		return nil
	})
}

// Invitations lists those that can still be accepted.
func (s *Service) Invitations(ctx context.Context, who actor.Actor) ([]PendingInvitation, error) {
	if err := who.Require(actor.Admin); err != nil {
		return nil, err
	}
	return s.store.ListInvitations(ctx, who.WorkspaceID, s.store.Now())
}

// RevokeInvitation stops its link from working.
func (s *Service) RevokeInvitation(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Admin); err != nil {
		return err
	}
	rows, err := s.store.DeleteInvitation(ctx, who.WorkspaceID, id)
	return touched(rows, err, "invitation")
}

// Invitation reads an invitation without spending it.
func (s *Service) Invitation(ctx context.Context, token string) (Invitation, error) {
	invitation, err := s.store.InvitationByToken(ctx, secret.Hash(token), s.store.Now())
	return invitation, orElse(err, errDeadLink)
}

// Join accepts an invitation for a signed-in person and moves their session to its workspace.
func (s *Service) Join(ctx context.Context, session Session, token string) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		workspace, err := join(ctx, tx, token, session.Actor.UserID, session.Email)
		if err == nil {
			_, err = tx.MoveSession(ctx, session.ID, workspace)
		}
		return err
	})
}

func join(ctx context.Context, tx *db.Tx, token string, user uuid.UUID, email string) (uuid.UUID, error) {
	invitation, err := tx.InvitationByToken(ctx, secret.Hash(token), tx.Now)
	if err != nil {
		return uuid.Nil, orElse(err, errDeadLink)
	}
	if invitation.Email != "" && invitation.Email != email {
		return uuid.Nil, fault.Forbidden("this invitation is for %s", invitation.Email)
	}
	if err := roomForMember(ctx, tx, invitation.WorkspaceID); err != nil {
		return uuid.Nil, err
	}
	rows, err := tx.DeleteInvitation(ctx, invitation.WorkspaceID, invitation.ID)
	if err := touched(rows, err, "invitation"); err != nil {
		return uuid.Nil, err
	}
	newcomer := actor.Actor{WorkspaceID: invitation.WorkspaceID, UserID: user, Name: email}
	if err := audit.RecordIn(ctx, tx, newcomer, audit.Entry{Action: "accepted an invitation", Detail: "role: " + invitation.Role}); err != nil {
		return uuid.Nil, err
	}
	return invitation.WorkspaceID, tx.InsertMembership(ctx, db.InsertMembershipParams{
		WorkspaceID: invitation.WorkspaceID,
		UserID:      user,
		Role:        invitation.Role,
		CreatedAt:   tx.Now,
	})
}
