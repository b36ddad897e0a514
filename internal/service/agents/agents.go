// Package agents manages locations: it admits private ones, serves their agents,
// and tells people when a location goes away.
package agents

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/config"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/notifier"
)

const maxLocations = 50

// Service is the operations.
type Service struct {
	Store        *db.Store
	MonitorCache *monitorcache.Cache
	Locations    *locations.Service
	Notifier     *notifier.Notifier
	// URL is the public address, for the command that starts an agent.
	URL string
}

// Admission is what starts a private location. Its token is stored hashed, so it is seen only once.
type Admission struct {
	ID      uuid.UUID `json:"id"`
	Name    string    `json:"name"`
	Token   string    `json:"token"`
	Command string    `json:"command"`
}

func (s *Service) admission(id uuid.UUID, name string) Admission {
	// With a prefix it never starts with a hyphen, which would read as a flag.
	token := "agent_" + secret.NewToken()
	return Admission{ID: id, Name: name, Token: token, Command: "stillup agent --server " + s.URL + " --token " + token}
}

// Add makes a private location.
func (s *Service) Add(ctx context.Context, who actor.Actor, name string) (Admission, error) {
	if err := who.Require(actor.Member); err != nil {
		return Admission{}, err
	}
	name, err := config.ParseLocation(text.Cut(text.Line(name), 50))
	if err != nil {
		return Admission{}, fault.Invalid("name", "%s", err)
	}
	existing, err := s.Locations.List(ctx, who)
	if err != nil {
		return Admission{}, err
	}
	if len(existing) >= maxLocations {
		return Admission{}, fault.Forbidden("a workspace can have at most %d locations", maxLocations)
	}
	taken := fault.Conflict("there is already a location named %s", name)
	if slices.ContainsFunc(existing, func(l locations.Location) bool { return l.Name == name }) {
		return Admission{}, taken
	}
	a := s.admission(db.NewID(), name)
	err = s.Store.InTx(ctx, func(tx *db.Tx) error {
		tx.Announce(db.Change{Topic: locations.Topic, Workspace: who.WorkspaceID})
		return tx.InsertPrivateLocation(ctx, db.InsertPrivateLocationParams{
			ID:          a.ID,
			WorkspaceID: &who.WorkspaceID,
			Name:        name,
			TokenHash:   secret.Hash(a.Token),
			CreatedAt:   tx.Now,
		})
	})
	if db.IsDuplicate(err, "locations_private_name") {
		err = taken
	}
	return a, err
}

// ReplaceToken revokes a private location's token and makes a new one.
func (s *Service) ReplaceToken(ctx context.Context, who actor.Actor, id uuid.UUID) (Admission, error) {
	if err := who.Require(actor.Member); err != nil {
		return Admission{}, err
	}
	a := s.admission(id, "")
	name, err := s.Store.SetLocationToken(ctx, id, &who.WorkspaceID, secret.Hash(a.Token))
	a.Name = name
	return a, db.OrNotFound(err, "location")
}

// Remove revokes a private location, or lets the instance owner forget a shared one that has gone silent.
func (s *Service) Remove(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	list, err := s.Locations.List(ctx, who)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(list, func(l locations.Location) bool { return l.ID == id })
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
		return tx.DeleteLocation(ctx, id)
	})
}
