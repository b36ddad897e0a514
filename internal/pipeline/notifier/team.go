package notifier

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/oncall"
)

// Team is the people, rotations and channels of one workspace, as one transaction sees them.
type Team struct {
	WorkspaceID uuid.UUID
	People      People
	Rotations   []Rotation
	Channels    []db.ChannelRoutesRow

	notifier *Notifier
	tx       *db.Tx
	contacts map[uuid.UUID][]db.VerifiedContactsRow
}

// ReadTeam reads a workspace's team, and locks its channels against deletion.
func (n *Notifier) ReadTeam(ctx context.Context, tx *db.Tx, workspaceID uuid.UUID) (*Team, error) {
	people, err := ReadPeople(ctx, tx.Queries, workspaceID)
	if err != nil {
		return nil, err
	}
	rotations, err := ReadRotations(ctx, tx.Queries, workspaceID, people, tx.Now)
	if err != nil {
		return nil, err
	}
	channels, err := tx.ChannelRoutes(ctx, []uuid.UUID{workspaceID})
	if err != nil {
		return nil, fmt.Errorf("read the channels of workspace %s: %w", workspaceID, err)
	}
	return &Team{
		WorkspaceID: workspaceID,
		People:      people,
		Rotations:   rotations,
		Channels:    channels,
		notifier:    n,
		tx:          tx,
		contacts:    map[uuid.UUID][]db.VerifiedContactsRow{},
	}, nil
}

func (t *Team) channelName(id uuid.UUID) string {
	if i := slices.IndexFunc(t.Channels, func(row db.ChannelRoutesRow) bool { return row.ID == id }); i >= 0 {
		return t.Channels[i].Name
	}
	return ""
}

// HasChannel reports whether the channel is one of the workspace's.
func (t *Team) HasChannel(id uuid.UUID) bool { return t.channelName(id) != "" }

// HasRotation reports whether the rotation is one of the workspace's.
func (t *Team) HasRotation(id uuid.UUID) bool {
	return slices.ContainsFunc(t.Rotations, func(rotation Rotation) bool { return rotation.Row.ID == id })
}

// Contacts returns the contact methods on which a person is notified.
func (t *Team) Contacts(ctx context.Context, userID uuid.UUID) ([]db.VerifiedContactsRow, error) {
	if contacts, cached := t.contacts[userID]; cached {
		return contacts, nil
	}
	person := Person{ID: userID, Email: t.People.Email(userID)}
	contacts, err := t.notifier.contactsWithFallback(ctx, t.tx, t.WorkspaceID, person)
	if err != nil {
		return nil, err
	}
	t.contacts[userID] = contacts
	return contacts, nil
}

// stepRecipients is whom an escalation step notifies at this moment.
type stepRecipients struct {
	channelIDs []uuid.UUID
	// names and problems are for the incident's timeline.
	names, problems []string
}

func (t *Team) recipientsOfStep(ctx context.Context, step oncall.Step) (stepRecipients, error) {
	var to stepRecipients
	for _, rotation := range t.Rotations {
		if !slices.Contains(step.Rotations, rotation.Row.ID) {
			continue
		}
		if err := t.addOnCall(ctx, &to, rotation); err != nil {
			return stepRecipients{}, err
		}
	}
	for _, userID := range step.People {
		if err := t.addPerson(ctx, &to, userID, ""); err != nil {
			return stepRecipients{}, err
		}
	}
	for _, channelID := range step.Channels {
		if t.HasChannel(channelID) {
			to.channelIDs = append(to.channelIDs, channelID)
			to.names = append(to.names, t.channelName(channelID))
		}
	}
	return to, nil
}

func (t *Team) addOnCall(ctx context.Context, to *stepRecipients, rotation Rotation) error {
	name := rotation.Row.Name
	if rotation.Err != nil {
		slog.ErrorContext(ctx, "failed to read a rotation; an escalation step skips it",
			"workspace_id", t.WorkspaceID, "rotation_id", rotation.Row.ID, "error", rotation.Err)
		to.problems = append(to.problems, "The rotation "+name+" cannot be read.")
		return nil //nolint:nilerr // The step's other recipients must still be notified.
	}
	if rotation.OnCall.UserID == uuid.Nil {
		to.problems = append(to.problems, "Nobody is on call for "+name+".")
		return nil
	}
	return t.addPerson(ctx, to, rotation.OnCall.UserID, " (on call for "+name+")")
}

func (t *Team) addPerson(ctx context.Context, to *stepRecipients, userID uuid.UUID, nameSuffix string) error {
	if !t.People.Has(userID) {
		return nil
	}
	contacts, err := t.Contacts(ctx, userID)
	if err != nil {
		return err
	}
	if len(contacts) == 0 {
		to.problems = append(to.problems, t.People.Email(userID)+" has no contact method.")
		return nil
	}
	to.names = append(to.names, t.People.Email(userID)+nameSuffix)
	for _, contact := range contacts {
		to.channelIDs = append(to.channelIDs, contact.ID)
	}
	return nil
}

// String completes a timeline sentence that starts with the name of the step.
func (r stepRecipients) String() string {
	summary := "reaches nobody."
	if len(r.names) > 0 {
		summary = "calls on " + strings.Join(r.names, ", ") + "."
	}
	return strings.Join(append([]string{summary}, r.problems...), " ")
}
