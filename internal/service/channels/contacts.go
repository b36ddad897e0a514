package channels

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
)

// ContactSpec is one way to reach a person.
type ContactSpec struct {
	Via     uuid.UUID `json:"via,omitzero" format:"uuid" doc:"The channel whose account, bot or server sends the alerts. If it is omitted, the contact method is an email address."`
	Address string    `json:"address" doc:"An email address, phone number, chat ID, room ID, topic or key, depending on the channel's type."`
}

// Contact is a stored contact method. Only a verified one receives alerts.
type Contact struct {
	ID     uuid.UUID `json:"id"`
	UserID uuid.UUID `json:"user_id"`
	Type   string    `json:"type"`
	ContactSpec
	VerifiedAt   time.Time `json:"verified_at,omitzero"`
	BrokenReason string    `json:"broken_reason,omitempty" doc:"The reason why its last delivery failed permanently."`
}

const maxContacts = 10

// Broken is a contact method whose last delivery failed permanently.
type Broken = db.BrokenContactsRow

// BrokenContacts lists the contact methods that need to be fixed.
func (s *Service) BrokenContacts(ctx context.Context, who actor.Actor) ([]Broken, error) {
	broken, err := s.store.BrokenContacts(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read broken contact methods: %w", err)
	}
	return broken, nil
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

// AddContact stores a contact method and sends it a code, unless it is the account's own email address.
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
		if deleteErr := s.store.DeleteContact(ctx, who.WorkspaceID, added.ID); deleteErr != nil {
			return Contact{}, fmt.Errorf("delete unverified contact method %s: %w", added.ID, deleteErr)
		}
		return Contact{}, err
	}
	return added, nil
}

// AddContactIn stores a contact method as part of a larger transaction. It sends no code.
func (s *Service) AddContactIn(ctx context.Context, tx *db.Tx, who actor.Actor, user uuid.UUID, spec ContactSpec) (Contact, error) {
	if err := mayManage(who, user); err != nil {
		return Contact{}, err
	}
	row, err := s.notifier.NewContact(ctx, tx, who.WorkspaceID, user, spec.Via, spec.Address)
	if err != nil {
		return Contact{}, err
	}
	existing, err := tx.PersonContacts(ctx, who.WorkspaceID, user)
	if err != nil {
		return Contact{}, fmt.Errorf("read the contact methods of user %s: %w", user, err)
	}
	switch {
	case slices.ContainsFunc(existing, func(c db.Channel) bool { return bytes.Equal(c.AddressHash, row.AddressHash) }):
		return Contact{}, fault.Invalid("address", "is already a contact method")
	case len(existing) >= maxContacts:
		return Contact{}, fault.Conflict("a person can have at most %d contact methods", maxContacts)
	}
	if err := tx.InsertContact(ctx, row); err != nil {
		return Contact{}, fmt.Errorf("insert contact method %s: %w", row.ID, err)
	}
	stored, err := contactByID(ctx, tx.Queries, who, row.ID)
	if err != nil {
		return Contact{}, err
	}
	return s.contactOf(stored)
}

func (s *Service) contactOf(row db.Channel) (Contact, error) {
	address, err := s.box.Open(row.Config)
	if err != nil {
		return Contact{}, fmt.Errorf("decrypt contact method %s: %w", row.ID, err)
	}
	return Contact{
		ID:           row.ID,
		UserID:       db.OrZero(row.UserID),
		Type:         row.Type,
		ContactSpec:  ContactSpec{Via: db.OrZero(row.ViaID), Address: maskedAddress(row.Type, string(address))},
		VerifiedAt:   db.OrZero(row.VerifiedAt).UTC(),
		BrokenReason: row.BrokenReason,
	}, nil
}

// maskedAddress hides an address that is a secret, such as a topic or a key.
func maskedAddress(typeName, address string) string {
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
	if err != nil {
		return nil, fmt.Errorf("read the contact methods of user %s: %w", user, err)
	}
	list := make([]Contact, len(rows))
	for i, row := range rows {
		list[i], err = s.contactOf(row)
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

// DeleteContact removes a contact method with its delivery log.
func (s *Service) DeleteContact(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if _, err := contactByID(ctx, s.store.Queries, who, id); err != nil {
		return err
	}
	if err := s.store.DeleteContact(ctx, who.WorkspaceID, id); err != nil {
		return fmt.Errorf("delete contact method %s: %w", id, err)
	}
	return nil
}
