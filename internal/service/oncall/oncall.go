// Package oncall is what a user can do with on-call rotations, escalation
// policies and open incidents. Package notifier runs the escalations.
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
	"stillup/internal/pipeline/notifier"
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
	notifier  *notifier.Notifier
	evaluator *evaluator.Evaluator
	publicURL string
}

// New returns the service. The addresses of calendar feeds start with publicURL.
func New(store *db.Store, box *secret.Box, notifier *notifier.Notifier, evaluator *evaluator.Evaluator, publicURL string) *Service {
	return &Service{store: store, box: box, notifier: notifier, evaluator: evaluator, publicURL: publicURL}
}

// Person is a member who can be on call.
type Person = notifier.Person

// People is the members of a workspace who can be on call.
type People = notifier.People

// People lists who can be on call.
func (s *Service) People(ctx context.Context, who actor.Actor) (People, error) {
	return notifier.ReadPeople(ctx, s.store.Queries, who.WorkspaceID)
}

// beginChange serializes a workspace's changes, so that none refers to something that another has just deleted.
func (s *Service) beginChange(ctx context.Context, tx *db.Tx, who actor.Actor) (*notifier.Team, error) {
	if err := who.Require(actor.Member); err != nil {
		return nil, err
	}
	if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
		return nil, fmt.Errorf("lock workspace %s: %w", who.WorkspaceID, err)
	}
	tx.Announce(db.Change{Topic: Topic, Workspace: who.WorkspaceID})
	return s.notifier.ReadTeam(ctx, tx, who.WorkspaceID)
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
