// Package search finds a workspace's monitors and other resources by name.
package search

import (
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const (
	// MaxLength is the most characters that a search may have.
	MaxLength = 200
	// PerKind is the most hits of one kind.
	PerKind = 8
)

// Kind is the type of resource that a hit is.
type Kind string

// The kinds, as the query names them.
const (
	Monitor     Kind = "monitor"
	StatusPage  Kind = "status_page"
	Channel     Kind = "channel"
	Maintenance Kind = "maintenance"
	Rotation    Kind = "rotation"
	Policy      Kind = "policy"
	Report      Kind = "report"
)

// Hit is one resource that was found. Only monitors have a State.
type Hit struct {
	Kind                Kind
	ID                  uuid.UUID
	Name, Detail, State string
}

// Service searches. Every role may read all that it finds.
type Service struct{ Store *db.Store }

var likeEscaper = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// Find returns the resources that match every typed word, with the best of each kind first.
func (s *Service) Find(ctx context.Context, who actor.Actor, typed string) ([]Hit, error) {
	phrase := text.Line(typed)
	if utf8.RuneCountInString(phrase) > MaxLength {
		return nil, fault.Invalid("q", "must be at most %d characters", MaxLength)
	}
	var patterns []string
	for word := range strings.FieldsSeq(phrase) {
		patterns = append(patterns, "%"+likeEscaper.Replace(word)+"%")
	}
	if len(patterns) == 0 {
		return nil, nil
	}
	rows, err := s.Store.Search(ctx, db.SearchParams{
		WorkspaceID: who.WorkspaceID,
		Phrase:      phrase,
		Patterns:    patterns,
		PerKind:     PerKind,
	})
	if err != nil {
		return nil, fmt.Errorf("search workspace %s: %w", who.WorkspaceID, err)
	}
	hits := make([]Hit, len(rows))
	for i, row := range rows {
		hits[i] = Hit{Kind: Kind(row.Kind), ID: row.ID, Name: row.Name, Detail: row.Detail, State: row.State}
	}
	return hits, nil
}
