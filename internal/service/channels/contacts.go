package channels

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
)

const (
	maxContacts = 10
	mailType    = "email"
)

// ContactSpec is one way to reach a person.
type ContactSpec struct {
	Via     uuid.UUID `json:"via,omitzero" format:"uuid" doc:"The channel whose account, bot or server sends. Left out, the contact method is mail."`
	Address string    `json:"address" doc:"A mail address, phone number, chat ID, room ID, topic or key, as the channel's type needs."`
}

// Contact is a stored contact method. Only a verified one is alerted.
type Contact struct {
	ID     uuid.UUID `json:"id"`
	UserID uuid.UUID `json:"user_id"`
	Type   string    `json:"type"`
	ContactSpec
	VerifiedAt   time.Time `json:"verified_at,omitzero"`
	BrokenReason string    `json:"broken_reason,omitempty" doc:"Why its last delivery failed for good."`
}

func mayManage(who actor.Actor, user uuid.UUID) error {
	if who.UserID == user {
		return who.Require(actor.Member)
	}
	return requireAdmin(who)
}

// requireAdmin also admits an API key that may write, since only admins make keys.
func requireAdmin(who actor.Actor) error {
	if who.UserID == uuid.Nil {
		return who.Require(actor.Member)
	}
	return who.Require(actor.Admin)
}

// personalConfig points the lender's settings, if there is a lender, at one person.
func (s *Service) personalConfig(kind channel.Type, lender []byte, address string) (channel.Config, error) {
	config, personal := kind.New().(channel.Personal)
	if !personal {
		return nil, fault.Invalid("via", "must be a channel that can reach one person, which %s cannot", kind.Label)
	}
	if lender != nil {
		if err := s.box.OpenJSON(lender, config); err != nil {
			return nil, err
		}
	}
	config.SetAddress(address)
	if refusal := fault.As(config.Normalize()); refusal != nil {
		return nil, fault.Invalid("address", "%s", refusal.Fields[0].Cause)
	}
	return config, nil
}

// AddContact stores a contact method and sends it a code, unless it is the account's own mail address.
// If the code cannot be sent, nothing is kept.
func (s *Service) AddContact(ctx context.Context, who actor.Actor, user uuid.UUID, spec ContactSpec) (added Contact, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		added, err = s.AddContactIn(ctx, tx, who, user, spec)
		return err
	})
	if err != nil {
		return added, err
	}
	if !added.VerifiedAt.IsZero() {
		return added, nil
	}
	if err := s.SendContactCode(ctx, who, added.ID); err != nil {
		return Contact{}, cmp.Or(s.store.DeleteContact(ctx, who.WorkspaceID, added.ID), err)
	}
	return added, nil
}

// AddContactIn stores a contact method as part of a larger change. It sends no code.
func (s *Service) AddContactIn(ctx context.Context, tx *db.Tx, who actor.Actor, user uuid.UUID, spec ContactSpec) (Contact, error) {
	if err := mayManage(who, user); err != nil {
		return Contact{}, err
	}
	row, err := s.contactRow(ctx, tx, who.WorkspaceID, user, spec)
	if err != nil {
		return Contact{}, err
	}
	existing, err := tx.PersonContacts(ctx, who.WorkspaceID, user)
	switch {
	case err != nil:
		return Contact{}, err
	case slices.ContainsFunc(existing, func(c db.Channel) bool { return bytes.Equal(c.AddressHash, row.AddressHash) }):
		return Contact{}, fault.Invalid("address", "is already a contact method")
	case len(existing) >= maxContacts:
		return Contact{}, fault.Conflict("a person can have at most %d contact methods", maxContacts)
	}
	if err := tx.InsertContact(ctx, row); err != nil {
		return Contact{}, fmt.Errorf("insert contact: %w", err)
	}
	stored, err := contactByID(ctx, tx.Queries, who, row.ID)
	if err != nil {
		return Contact{}, err
	}
	return s.contactOf(stored)
}

func (s *Service) contactRow(ctx context.Context, tx *db.Tx, workspace, user uuid.UUID, spec ContactSpec) (row db.InsertContactParams, err error) {
	email, err := tx.MemberEmail(ctx, workspace, user)
	if err != nil {
		return row, db.OrNotFound(err, "member")
	}
	lender := db.Channel{Type: mailType}
	if spec.Via != uuid.Nil {
		lender, err = tx.ChannelByID(ctx, workspace, spec.Via)
		if db.IsNoRows(err) {
			return row, fault.Invalid("via", "is not a channel of this workspace")
		} else if err != nil {
			return row, err
		}
	}
	kind, _ := channel.TypeNamed(lender.Type)
	address := text.Line(spec.Address)
	config, err := s.personalConfig(kind, lender.Config, address)
	if err != nil {
		return row, err
	}
	row = db.InsertContactParams{
		ID:          db.NewID(),
		WorkspaceID: workspace,
		UserID:      &user,
		ViaID:       db.Optional(spec.Via),
		Type:        kind.Name,
		CreatedAt:   tx.Now,
	}
	if mail, isMail := config.(*channel.Email); isMail {
		address = mail.To
		row.ViaID = nil
		if address == email {
			row.VerifiedAt = &tx.Now
		}
	}
	normal, err := json.Marshal(config)
	row.Name, row.Config, row.AddressHash = email+" ("+kind.Label+")", s.box.Seal([]byte(address)), s.box.Sign("contact "+kind.Name, normal)
	return row, err
}

func (s *Service) contactOf(row db.Channel) (Contact, error) {
	address, err := s.box.Open(row.Config)
	return Contact{
		ID:           row.ID,
		UserID:       db.OrZero(row.UserID),
		Type:         row.Type,
		ContactSpec:  ContactSpec{db.OrZero(row.ViaID), shown(row.Type, string(address))},
		VerifiedAt:   db.OrZero(row.VerifiedAt).UTC(),
		BrokenReason: row.BrokenReason,
	}, err
}

// shown hides an address that is a secret, such as a topic or a key.
func shown(typeName, address string) string {
	kind, _ := channel.TypeNamed(typeName)
	config := kind.New().(channel.Personal)
	config.SetAddress(address)
	if len(fields.Secrets(config)) > 0 {
		return fields.Hidden
	}
	return address
}

func contactByID(ctx context.Context, q *db.Queries, who actor.Actor, id uuid.UUID) (db.Channel, error) {
	row, err := q.ContactByID(ctx, who.WorkspaceID, id)
	if err != nil {
		return row, db.OrNotFound(err, "contact method")
	}
	return row, mayManage(who, *row.UserID)
}

// Contacts lists a person's contact methods, to that person or an admin.
func (s *Service) Contacts(ctx context.Context, who actor.Actor, user uuid.UUID) ([]Contact, error) {
	if err := mayManage(who, user); err != nil {
		return nil, err
	}
	if _, err := s.store.MemberEmail(ctx, who.WorkspaceID, user); err != nil {
		return nil, db.OrNotFound(err, "member")
	}
	rows, err := s.store.PersonContacts(ctx, who.WorkspaceID, user)
	list := make([]Contact, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		list[i], err = s.contactOf(rows[i])
	}
	return list, err
}

// DeleteContact removes a contact method with its delivery log.
func (s *Service) DeleteContact(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if _, err := contactByID(ctx, s.store.Queries, who, id); err != nil {
		return err
	}
	return s.store.DeleteContact(ctx, who.WorkspaceID, id)
}

// Reachable returns a person's verified contact methods, locked against deletion.
// One who has none that works is also mailed at the account's address.
func (s *Service) Reachable(ctx context.Context, tx *db.Tx, workspace, user uuid.UUID, email string) ([]db.VerifiedContactsRow, error) {
	contacts, err := tx.VerifiedContacts(ctx, workspace, user)
	works := func(c db.VerifiedContactsRow) bool { return c.BrokenReason == "" }
	if err != nil {
		return contacts, err
	}
	if !s.mailOn || slices.ContainsFunc(contacts, works) {
		return contacts, nil
	}
	row, err := s.contactRow(ctx, tx, workspace, user, ContactSpec{Address: email})
	if fault.As(err) != nil {
		return contacts, nil //nolint:nilerr // the person has just left
	}
	if err == nil {
		err = tx.InsertContact(ctx, row)
	}
	if err != nil {
		return nil, err
	}
	return tx.VerifiedContacts(ctx, workspace, user)
}
