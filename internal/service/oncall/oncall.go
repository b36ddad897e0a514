// Package oncall gets an outage to the right person: rotations, escalation
// policies, and what people do about an incident.
package oncall

import (
	"context"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/service/channels"
)

// Topic is for rotations, their overrides and policies.
const Topic db.Topic = "oncall"

const (
	maxName = 100
	// A workspace has at most this many rotations, and as many policies.
	maxOfEach = 100
)

// Service is every operation on rotations, policies and open incidents.
type Service struct {
	store     *db.Store
	box       *secret.Box
	alerts    *channels.Service
	evaluator *evaluator.Evaluator
	url       string
}

// New returns the operations, and has them follow the alerts that are raised.
func New(store *db.Store, box *secret.Box, alerts *channels.Service, evaluator *evaluator.Evaluator, publicURL string) *Service {
	s := &Service{store: store, box: box, alerts: alerts, evaluator: evaluator, url: publicURL}
	alerts.Escalator = s
	return s
}

// Person is a member who can be on call. A viewer cannot, having no right to acknowledge.
type Person struct {
	ID    uuid.UUID `json:"id"`
	Email string    `json:"email"`
}

// People is a workspace's, in the order they joined.
type People []Person

// Email is a person's address, or "" for one who is not among them.
func (p People) Email(id uuid.UUID) string {
	if i := slices.IndexFunc(p, func(person Person) bool { return person.ID == id }); i >= 0 {
		return p[i].Email
	}
	return ""
}

func (p People) has(id uuid.UUID) bool { return p.Email(id) != "" }

// People lists who can be on call.
func (s *Service) People(ctx context.Context, who actor.Actor) (People, error) {
	return readPeople(ctx, s.store.Queries, who.WorkspaceID)
}

func readPeople(ctx context.Context, q *db.Queries, workspace uuid.UUID) (people People, err error) {
	members, err := q.ListMembers(ctx, workspace)
	for _, member := range members {
		if actor.Role(member.Role) != actor.Viewer {
			people = append(people, Person{member.ID, member.Email})
		}
	}
	return people, err
}

// beginChange makes a workspace's changes take turns, so that nothing refers to what another has just deleted.
func (s *Service) beginChange(ctx context.Context, tx *db.Tx, who actor.Actor) (*team, error) {
	if err := who.Require(actor.Member); err != nil {
		return nil, err
	}
	if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
		return nil, fmt.Errorf("lock workspace: %w", err)
	}
	tx.Announce(db.Change{Topic: Topic, Workspace: who.WorkspaceID})
	return s.readTeam(ctx, tx, who.WorkspaceID)
}

func inTx[T any](ctx context.Context, store *db.Store, change func(*db.Tx) (T, error)) (result T, err error) {
	err = store.InTx(ctx, func(tx *db.Tx) error {
		result, err = change(tx)
		return err
	})
	return result, err
}

func normalizeName(bad *fault.Fields, name *string) {
	*name = text.Line(*name)
	if *name == "" || utf8.RuneCountInString(*name) > maxName {
		bad.Add("name", "must be 1 to %d characters", maxName)
	}
}

func requireKnown(bad *fault.Fields, field, what string, ids []uuid.UUID, known func(uuid.UUID) bool) {
	if i := slices.IndexFunc(ids, func(id uuid.UUID) bool { return !known(id) }); i >= 0 {
		bad.Add(field, "has %s, which is not %s of this workspace", ids[i], what)
	}
}
