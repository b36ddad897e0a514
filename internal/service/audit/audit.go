// Package audit keeps the log of who changed what.
package audit

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/text"
)

const (
	keepFor   = 365 * 24 * time.Hour
	maxLength = 200
)

// Entry is one change. It names things and fields, and never holds a setting's value.
type Entry struct {
	// Action reads on from the author, and into the subject: "paused the monitor".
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

// Record notes a change that has been made.
func (s *Service) Record(ctx context.Context, who actor.Actor, e Entry) error {
	if who.UserID == uuid.Nil {
		who.Name = "API key “" + who.Name + "”"
	}
	return s.Store.InsertAuditEntry(ctx, row(who, e, s.Store.Now()))
}

// RecordIn notes a change in the transaction that makes it, for one that no member's request stands for.
func RecordIn(ctx context.Context, tx *db.Tx, who actor.Actor, e Entry) error {
	return tx.InsertAuditEntry(ctx, row(who, e, tx.Now))
}

func clean(s string) string { return text.Cut(text.Line(s), maxLength) }

func row(who actor.Actor, e Entry, now time.Time) db.InsertAuditEntryParams {
	return db.InsertAuditEntryParams{
		ID:          db.NewID(),
		WorkspaceID: who.WorkspaceID,
		At:          now,
		UserID:      who.UserID,
		Author:      who.Name,
		Address:     e.Address,
		Action:      e.Action,
		SubjectID:   db.Optional(e.SubjectID),
		Subject:     clean(e.Subject),
		Detail:      clean(e.Detail),
	}
}

// Name is what the subject of a deed is called just now, or "".
func (s *Service) Name(ctx context.Context, who actor.Actor, deed Action, id uuid.UUID) (string, error) {
	if deed.Table == "" || id == uuid.Nil {
		return "", nil
	}
	return s.Store.NameIn(ctx, deed.Table, who.WorkspaceID, id)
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
	return db.PageOf(paging, rows, func(e db.AuditEntry) uuid.UUID { return e.ID }), err
}

// DeleteOld deletes the entries that are more than a year old.
func (s *Service) DeleteOld(ctx context.Context) error {
	return s.Store.SweepAuditEntries(ctx, s.Store.Now().Add(-keepFor))
}
