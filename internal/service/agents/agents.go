// Package agents manages locations: it registers private ones, serves their
// agents, and alerts when a location becomes unavailable.
package agents

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/notifier"
)

const maxLocations = 50

// Service is every operation on locations and their agents.
type Service struct {
	Store        *db.Store
	MonitorCache *monitorcache.Cache
	Locations    *locations.Service
	Notifier     *notifier.Notifier
	// URL is the public address, for the command that starts an agent.
	URL string
}

// Registration is what an agent needs to start. Its token is stored hashed, so it is shown only once.
type Registration struct {
	ID      uuid.UUID `json:"id"`
	Name    string    `json:"name"`
	Token   string    `json:"token"`
	Command string    `json:"command"`
}

func (s *Service) admission(id uuid.UUID, name string) Registration {
	// The prefix keeps the token from starting with a hyphen, which would be read as a flag.
	token := "agent_" + secret.NewToken()
	return Registration{ID: id, Name: name, Token: token, Command: "stillup agent --server " + s.URL + " --token " + token}
}

// Add creates a private location.
func (s *Service) Add(ctx context.Context, who actor.Actor, name string) (Registration, error) {
	if err := who.Require(actor.Member); err != nil {
		return Registration{}, err
	}
	name, err := monitor.ParseLocation(text.Cut(text.Line(name), 50))
	if err != nil {
		return Registration{}, fault.Invalid("name", "%s", err)
	}
	existing, err := s.Locations.List(ctx, who)
	if err != nil {
		return Registration{}, err
	}
	if len(existing) >= maxLocations {
		return Registration{}, fault.Forbidden("a workspace can have at most %d locations", maxLocations)
	}
	taken := fault.Conflict("there is already a location named %s", name)
	if slices.ContainsFunc(existing, func(location locations.Location) bool { return location.Name == name }) {
		return Registration{}, taken
	}
	created := s.admission(db.NewID(), name)
	err = s.Store.InTx(ctx, func(tx *db.Tx) error {
		tx.Announce(db.Change{Topic: locations.Topic, Workspace: who.WorkspaceID})
		return tx.InsertPrivateLocation(ctx, db.InsertPrivateLocationParams{
			ID:          created.ID,
			WorkspaceID: &who.WorkspaceID,
			Name:        name,
			TokenHash:   secret.Hash(created.Token),
			CreatedAt:   tx.Now,
		})
	})
	if db.IsDuplicate(err, "locations_private_name") {
		return Registration{}, taken
	}
	if err != nil {
		return Registration{}, fmt.Errorf("insert location %s: %w", created.ID, err)
	}
	return created, nil
}

// ReplaceToken revokes a private location's token and creates a new one.
func (s *Service) ReplaceToken(ctx context.Context, who actor.Actor, id uuid.UUID) (Registration, error) {
	if err := who.Require(actor.Member); err != nil {
		return Registration{}, err
	}
	created := s.admission(id, "")
	name, err := s.Store.SetLocationToken(ctx, id, &who.WorkspaceID, secret.Hash(created.Token))
	if err != nil {
		return Registration{}, db.OrNotFound(err, "location")
	}
	created.Name = name
	return created, nil
}

// Remove revokes a private location, or lets the instance owner remove a shared one that has stopped reporting.
func (s *Service) Remove(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	list, err := s.Locations.List(ctx, who)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(list, func(location locations.Location) bool { return location.ID == id })
	switch {
	case i < 0:
		return fault.NotFound("location")
	case !list[i].Private && !who.Operator:
		return fault.Forbidden("only the instance owner can remove a shared location")
	case !list[i].Private && list[i].Health != locations.Silent:
		return fault.Conflict("%s is still reporting; stop its workers first", list[i].Name)
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		tx.Announce(db.Change{Topic: locations.Topic, Workspace: who.WorkspaceID})
		if err := tx.DeleteLocation(ctx, id); err != nil {
			return fmt.Errorf("delete location %s: %w", id, err)
		}
		return nil
	})
}
