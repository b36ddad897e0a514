package oncall

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/oncall"
	"stillup/internal/service/channels"
)

// team is whom one workspace can call on, as one transaction sees it.
type team struct {
	tx        *db.Tx
	alerts    *channels.Service
	workspace uuid.UUID
	people    People
	rotations []Rotation
	channels  []db.ChannelRoutesRow
	contacts  map[uuid.UUID][]db.VerifiedContactsRow
}

func (s *Service) readTeam(ctx context.Context, tx *db.Tx, workspace uuid.UUID) (t *team, err error) {
	t = &team{tx: tx, alerts: s.alerts, workspace: workspace, contacts: map[uuid.UUID][]db.VerifiedContactsRow{}}
	t.rotations, t.people, err = s.readRotations(ctx, tx.Queries, workspace, tx.Now)
	if err != nil {
		return nil, err
	}
	t.channels, err = tx.ChannelRoutes(ctx, []uuid.UUID{workspace})
	return t, err
}

func (t *team) channelName(id uuid.UUID) string {
	if i := slices.IndexFunc(t.channels, func(c db.ChannelRoutesRow) bool { return c.ID == id }); i >= 0 {
		return t.channels[i].Name
	}
	return ""
}

func (t *team) hasChannel(id uuid.UUID) bool { return t.channelName(id) != "" }

func (t *team) hasRotation(id uuid.UUID) bool {
	_, err := findRotation(t.rotations, id)
	return err == nil
}

func (t *team) contactsOf(ctx context.Context, user uuid.UUID) (contacts []db.VerifiedContactsRow, err error) {
	contacts, known := t.contacts[user]
	if !known {
		contacts, err = t.alerts.Reachable(ctx, t.tx, t.workspace, user, t.people.Email(user))
		t.contacts[user] = contacts
	}
	return contacts, err
}

// call is whom a step comes to at this moment.
type call struct {
	channels []uuid.UUID
	// names and misses are for the timeline.
	names, misses []string
}

func (t *team) resolve(ctx context.Context, step oncall.Step) (c call, err error) {
	addPerson := func(user uuid.UUID, role string) {
		var contacts []db.VerifiedContactsRow
		if err != nil || !t.people.has(user) {
			return
		}
		contacts, err = t.contactsOf(ctx, user)
		if len(contacts) == 0 {
			c.misses = append(c.misses, t.people.Email(user)+" has no contact method.")
			return
		}
		c.names = append(c.names, t.people.Email(user)+role)
		for _, contact := range contacts {
			c.channels = append(c.channels, contact.ID)
		}
	}
	for _, r := range t.rotations {
		switch {
		case !slices.Contains(step.Rotations, r.ID):
		case r.OnCall.UserID == uuid.Nil:
			c.misses = append(c.misses, "Nobody is on call for "+r.Name+".")
		default:
			addPerson(r.OnCall.UserID, " (on call for "+r.Name+")")
		}
	}
	for _, user := range step.People {
		addPerson(user, "")
	}
	for _, id := range step.Channels {
		if t.hasChannel(id) {
			c.channels = append(c.channels, id)
			c.names = append(c.names, t.channelName(id))
		}
	}
	return c, err
}

func (c call) String() string {
	words := "reaches nobody."
	if len(c.names) > 0 {
		words = "calls on " + strings.Join(c.names, ", ") + "."
	}
	return strings.Join(append([]string{words}, c.misses...), " ")
}
