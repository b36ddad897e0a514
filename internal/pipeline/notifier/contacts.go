package notifier

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// contactConfig addresses one person with the settings of the channel that the contact method sends through.
// viaConfig is nil for email, which needs no such channel.
func (n *Notifier) contactConfig(typeName string, viaConfig []byte, address string) (channel.Config, error) {
	kind, known := channel.TypeNamed(typeName)
	if !known {
		return nil, fmt.Errorf("unknown channel type %q", typeName)
	}
	config, personal := kind.New().(channel.Personal)
	if !personal {
		return nil, fault.Invalid("via", "must be a channel that can reach one person, which %s cannot", kind.Label)
	}
	if viaConfig != nil {
		if err := n.box.OpenJSON(viaConfig, config); err != nil {
			return nil, fmt.Errorf("decrypt the settings of the channel to send through: %w", err)
		}
	}
	config.SetAddress(address)
	if refusal := fault.As(config.Normalize()); refusal != nil {
		return nil, fault.Invalid("address", "%s", refusal.Fields[0].Cause)
	}
	return config, nil
}

// NewContact validates a member's contact method and returns its row. Without viaID it is an email address.
// The account's own email address needs no verification.
func (n *Notifier) NewContact(
	ctx context.Context, tx *db.Tx, workspaceID, userID, viaID uuid.UUID, address string,
) (db.InsertContactParams, error) {
	accountEmail, err := tx.MemberEmail(ctx, workspaceID, userID)
	if db.IsNoRows(err) {
		return db.InsertContactParams{}, fault.NotFound("member")
	}
	if err != nil {
		return db.InsertContactParams{}, fmt.Errorf("read the email address of user %s: %w", userID, err)
	}
	via, err := viaChannel(ctx, tx, workspaceID, viaID)
	if err != nil {
		return db.InsertContactParams{}, err
	}
	address = text.Line(address)
	config, err := n.contactConfig(via.Type, via.Config, address)
	if err != nil {
		return db.InsertContactParams{}, err
	}
	normalized, err := json.Marshal(config)
	if err != nil {
		return db.InsertContactParams{}, fmt.Errorf("encode the contact method: %w", err)
	}
	kind, _ := channel.TypeNamed(via.Type)
	row := db.InsertContactParams{
		ID:          db.NewID(),
		WorkspaceID: workspaceID,
		UserID:      &userID,
		ViaID:       db.Optional(viaID),
		Name:        accountEmail + " (" + kind.Label + ")",
		Type:        kind.Name,
		AddressHash: n.box.Sign("contact "+kind.Name, normalized),
		CreatedAt:   tx.Now,
	}
	if emailConfig, isEmail := config.(*channel.Email); isEmail {
		address = emailConfig.To
		row.ViaID = nil
		if address == accountEmail {
			row.VerifiedAt = &tx.Now
		}
	}
	row.Config = n.box.Seal([]byte(address))
	return row, nil
}

func viaChannel(ctx context.Context, tx *db.Tx, workspaceID, viaID uuid.UUID) (db.Channel, error) {
	if viaID == uuid.Nil {
		return db.Channel{Type: "email"}, nil
	}
	via, err := tx.ChannelByID(ctx, workspaceID, viaID)
	if db.IsNoRows(err) {
		return db.Channel{}, fault.Invalid("via", "is not a channel of this workspace")
	}
	if err != nil {
		return db.Channel{}, fmt.Errorf("read channel %s: %w", viaID, err)
	}
	return via, nil
}

// contactsWithFallback returns a person's verified contact methods, locked against deletion.
// If none of them works, the account's email address is added.
func (n *Notifier) contactsWithFallback(ctx context.Context, tx *db.Tx, workspaceID uuid.UUID, person Person) ([]db.VerifiedContactsRow, error) {
	contacts, err := verifiedContacts(ctx, tx, workspaceID, person.ID)
	if err != nil {
		return nil, err
	}
	anyWorks := slices.ContainsFunc(contacts, func(contact db.VerifiedContactsRow) bool { return contact.BrokenReason == "" })
	if anyWorks || !n.emailEnabled {
		return contacts, nil
	}
	row, err := n.NewContact(ctx, tx, workspaceID, person.ID, uuid.Nil, person.Email)
	if fault.As(err) != nil {
		return contacts, nil //nolint:nilerr // The person has just left the workspace.
	}
	if err != nil {
		return nil, err
	}
	if err := tx.InsertContact(ctx, row); err != nil {
		return nil, fmt.Errorf("add the account's email address as a contact method of user %s: %w", person.ID, err)
	}
	return verifiedContacts(ctx, tx, workspaceID, person.ID)
}

func verifiedContacts(ctx context.Context, tx *db.Tx, workspaceID, userID uuid.UUID) ([]db.VerifiedContactsRow, error) {
	contacts, err := tx.VerifiedContacts(ctx, workspaceID, userID)
	if err != nil {
		return nil, fmt.Errorf("read the contact methods of user %s: %w", userID, err)
	}
	return contacts, nil
}
