// Package locations knows the places that checks run from, and which of them are live.
package locations

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/version"
)

const (
	// ReportEvery is how often a location reports that it is running.
	ReportEvery = 5 * time.Second
	// LiveFor is how long after its last healthy report a location is still waited for.
	LiveFor = 3 * ReportEvery
	// The roster is asked for by every scheduling job and every batch of results.
	rosterLife = time.Second
)

// Service is every operation on locations.
type Service struct {
	store *db.Store

	mu       sync.Mutex
	roster   Roster
	rosterAt time.Time
}

// New returns the operations on the locations in store.
func New(store *db.Store) *Service { return &Service{store: store} }

// Roster is the live locations.
type Roster struct {
	// Shared are the workers' locations, each with a queue.
	Shared []string
	// Private are each workspace's own.
	Private map[uuid.UUID][]string
	// tripped are connected, but abstain because their own network fails. Shared ones are under the zero id.
	tripped map[uuid.UUID][]string
}

// For lists the live ones among the locations that a monitor picks. One that picks none gets the shared ones.
func (r Roster) For(workspace uuid.UUID, picked []string) []string {
	if len(picked) == 0 {
		return r.Shared
	}
	return slices.DeleteFunc(slices.Clone(picked), func(name string) bool {
		return !slices.Contains(r.Shared, name) && !slices.Contains(r.Private[workspace], name)
	})
}

// Tripped reports whether one of the monitor's locations abstains because of its own network.
func (r Roster) Tripped(workspace uuid.UUID, picked []string) bool {
	return len(Roster{Shared: r.tripped[uuid.Nil], Private: r.tripped}.For(workspace, picked)) > 0
}

// Roster reads through q, or answers from what it read a moment ago.
func (s *Service) Roster(ctx context.Context, q *db.Queries) (Roster, error) {
	now := s.store.Now()
	s.mu.Lock()
	roster := s.roster
	age := now.Sub(s.rosterAt)
	s.mu.Unlock()
	if age >= 0 && age < rosterLife && len(roster.Shared) > 0 {
		return roster, nil
	}

	rows, err := q.LocationHealth(ctx, now.Add(-LiveFor), now)
	if err != nil {
		return Roster{}, fmt.Errorf("read location health: %w", err)
	}
	roster = Roster{Private: map[uuid.UUID][]string{}, tripped: map[uuid.UUID][]string{}}
	for _, row := range rows {
		workspace := db.OrZero(row.WorkspaceID)
		switch {
		case row.Live && workspace == uuid.Nil:
			roster.Shared = append(roster.Shared, row.Name)
		case row.Live:
			roster.Private[workspace] = append(roster.Private[workspace], row.Name)
		case row.Connected:
			roster.tripped[workspace] = append(roster.tripped[workspace], row.Name)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.roster = roster
	s.rosterAt = now
	return roster, nil
}

// Report records that a worker of the shared location is running.
func (s *Service) Report(ctx context.Context, worker uuid.UUID, name string, healthy bool) error {
	params := db.ReportSharedLocationParams{ID: worker, Name: name, Version: version.String(), Now: s.store.Now()}
	if healthy {
		params.HealthyAt = &params.Now
	}
	if err := s.store.ReportSharedLocation(ctx, params); err != nil {
		return fmt.Errorf("report location %s: %w", name, err)
	}
	return nil
}

// DeleteStoppedWorkers removes the rows of workers that have not reported for an hour.
func (s *Service) DeleteStoppedWorkers(ctx context.Context) error {
	if err := s.store.ForgetWorkers(ctx, s.store.Now().Add(-time.Hour)); err != nil {
		return fmt.Errorf("delete stopped workers: %w", err)
	}
	return nil
}
