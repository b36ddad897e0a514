// Package audit keeps the log of who changed what.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/text"
)

const (
	retention = 365 * 24 * time.Hour
	maxLength = 200
)

// Entry is one change. It names resources and fields, and never holds a setting's value.
type Entry struct {
	// Action goes between the author and the subject in a sentence: "paused the monitor".
	Action          string
	SubjectID       uuid.UUID
	Subject, Detail string
	Address         string
}

// Service reads and writes the log.
type Service struct{ Store *db.Store }

// Operator is the author of what is done to a workspace from outside it.
func Operator(workspace uuid.UUID) actor.Actor {
	return actor.Actor{WorkspaceID: workspace, Name: "The operator"}
}

// Record logs a change that has been made.
func (s *Service) Record(ctx context.Context, who actor.Actor, entry Entry) error {
	if who.UserID == uuid.Nil {
		who.Name = "API key “" + who.Name + "”"
	}
	if err := s.Store.InsertAuditEntry(ctx, row(who, entry, s.Store.Now())); err != nil {
		return fmt.Errorf("insert an audit entry in workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
}

// RecordIn logs a change in the transaction that makes it. It is for changes that do not come from a member's request.
func RecordIn(ctx context.Context, tx *db.Tx, who actor.Actor, entry Entry) error {
	if err := tx.InsertAuditEntry(ctx, row(who, entry, tx.Now)); err != nil {
		return fmt.Errorf("insert an audit entry in workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
}

func clean(s string) string { return text.Cut(text.Line(s), maxLength) }

func row(who actor.Actor, entry Entry, now time.Time) db.InsertAuditEntryParams {
	return db.InsertAuditEntryParams{
		ID:          db.NewID(),
		WorkspaceID: who.WorkspaceID,
		At:          now,
		UserID:      who.UserID,
		Author:      who.Name,
		Address:     entry.Address,
		Action:      entry.Action,
		SubjectID:   db.Optional(entry.SubjectID),
		Subject:     clean(entry.Subject),
		Detail:      clean(entry.Detail),
	}
}

// Name is the current name of an action's subject, or "".
func (s *Service) Name(ctx context.Context, who actor.Actor, action Action, id uuid.UUID) (string, error) {
	if action.Table == "" || id == uuid.Nil {
		return "", nil
	}
	name, err := s.Store.NameIn(ctx, action.Table, who.WorkspaceID, id)
	if err != nil {
		return "", fmt.Errorf("read the name of %s: %w", id, err)
	}
	return name, nil
}

// List returns the entries that contain search, newest first.
func (s *Service) List(ctx context.Context, who actor.Actor, search string, paging db.Paging) (page db.Page[db.AuditEntry], err error) {
	if err := who.RequireEvenIfSuspended(actor.Admin); err != nil {
		return page, err
	}
	last, err := paging.LastID()
	if err != nil {
		return page, err
	}
	rows, err := s.Store.ListAuditEntries(ctx, db.ListAuditEntriesParams{
		WorkspaceID: who.WorkspaceID,
		Before:      cmp.Or(db.OrZero(last), uuid.Max),
		Search:      strings.ToLower(clean(search)),
		RowLimit:    paging.Rows(),
	})
	if err != nil {
		return page, fmt.Errorf("read audit entries: %w", err)
	}
	return db.PageOf(paging, rows, func(entry db.AuditEntry) uuid.UUID { return entry.ID }), nil
}

// DeleteOld deletes the entries that are more than a year old.
func (s *Service) DeleteOld(ctx context.Context) error {
	if err := s.Store.SweepAuditEntries(ctx, s.Store.Now().Add(-retention)); err != nil {
		return fmt.Errorf("delete old audit entries: %w", err)
	}
	return nil
}
