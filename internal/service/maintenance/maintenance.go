// Package maintenance is every operation on maintenance windows.
package maintenance

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
)

// Topic is for windows that were edited, started or ended.
const Topic db.Topic = "maintenance"

// MaxWindows is how many windows a workspace may keep.
const MaxWindows = 1000

// Service is the operations.
type Service struct {
	Store        *db.Store
	MonitorCache *monitorcache.Cache
	Evaluator    *evaluator.Evaluator
}

// Window is a stored window.
type Window struct {
	ID uuid.UUID `json:"id"`
	maintenance.Spec
	Status    string            `json:"status" enum:"scheduled,in_progress,completed"`
	Next      *maintenance.Span `json:"next,omitempty" doc:"The occurrence that is under way or comes next."`
	CreatedAt time.Time         `json:"created_at"`
	UpdatedAt time.Time         `json:"updated_at"`
}

// List returns the workspace's windows, oldest first.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Window, error) {
	return find(ctx, s.Store.Queries, s.Store.Now(), selection{WorkspaceID: who.WorkspaceID})
}

// Get returns one window.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Window, error) {
	return get(ctx, s.Store.Queries, s.Store.Now(), who, id)
}

func get(ctx context.Context, q *db.Queries, now time.Time, who actor.Actor, id uuid.UUID) (Window, error) {
	found, err := find(ctx, q, now, selection{WorkspaceID: who.WorkspaceID, ID: &id})
	if err != nil {
		return Window{}, err
	}
	if len(found) == 0 {
		return Window{}, fault.NotFound("maintenance window")
	}
	return found[0], nil
}

// selection is a workspace's windows: all, the one with ID, or those that are not over.
type selection struct {
	WorkspaceID uuid.UUID
	ID          *uuid.UUID
	Pending     bool
}

func find(ctx context.Context, q *db.Queries, now time.Time, which selection) ([]Window, error) {
	rows, err := q.FindWindows(ctx, which.WorkspaceID, which.ID, which.Pending)
	windows := make([]Window, len(rows))
	for i, row := range rows {
		w := Window{ID: row.ID, Status: statuspage.Completed, CreatedAt: row.CreatedAt.UTC(), UpdatedAt: row.UpdatedAt.UTC()}
		if err := json.Unmarshal(row.Spec, &w.Spec); err != nil {
			return nil, err
		}
		if next, found := w.Spec.Next(now); found {
			w.Next = &next
			w.Status = statuspage.Scheduled
			if next.Holds(now) {
				w.Status = statuspage.InProgress
			}
		}
		windows[i] = w
	}
	return windows, err
}

// Create stores a window. If it is under way, its monitors are held at once.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec maintenance.Spec) (w Window, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		w, err = s.CreateIn(ctx, tx, who, spec)
		return err
	})
	return w, err
}

// CreateIn is Create as part of a larger change.
func (s *Service) CreateIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec maintenance.Spec) (Window, error) {
	if err := lock(ctx, tx, who); err != nil {
		return Window{}, err
	}
	count, err := tx.CountWindows(ctx, who.WorkspaceID)
	if err != nil {
		return Window{}, fmt.Errorf("count windows: %w", err)
	}
	if count >= MaxWindows {
		return Window{}, fault.Conflict("a workspace may keep %d maintenance windows; delete some that are over", MaxWindows)
	}
	return s.save(ctx, tx, who, Window{ID: db.NewID()}, spec)
}

// Update lets edit change a window.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, edit func(*maintenance.Spec) error) (w Window, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		w, err = s.UpdateIn(ctx, tx, who, id, edit)
		return err
	})
	return w, err
}

// UpdateIn is Update as part of a larger change.
func (s *Service) UpdateIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, edit func(*maintenance.Spec) error) (Window, error) {
	before, err := getLocked(ctx, tx, who, id)
	if err != nil {
		return before, err
	}
	spec := before.Spec
	spec.Monitors = slices.Clone(spec.Monitors)
	spec.StatusPages = slices.Clone(spec.StatusPages)
	if err := edit(&spec); err != nil {
		return before, err
	}
	return s.save(ctx, tx, who, before, spec)
}

// End stops the occurrence that is under way. A recurring window goes on with its next one.
func (s *Service) End(ctx context.Context, who actor.Actor, id uuid.UUID) (Window, error) {
	return s.Update(ctx, who, id, func(spec *maintenance.Spec) error { return spec.EndAt(s.Store.Now().Add(-time.Millisecond)) })
}

// Delete removes a window and lets its monitors go. What has taken place stays in the pages' history.
func (s *Service) Delete(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.DeleteIn(ctx, tx, who, id) })
}

// DeleteIn is Delete as part of a larger change.
func (s *Service) DeleteIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	w, err := getLocked(ctx, tx, who, id)
	if err != nil {
		return err
	}
	if err := tx.DeleteWindow(ctx, who.WorkspaceID, id); err != nil {
		return fmt.Errorf("delete window: %w", err)
	}
	if err := tellOfPlan(ctx, tx, who.WorkspaceID, w, statuspage.MaintenanceCancelled); err != nil {
		return err
	}
	return s.bringInStep(ctx, tx, who.WorkspaceID)
}

// lock is the one that changes to monitors take, so that neither misses the other.
func lock(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	_, err := tx.LockWorkspace(ctx, who.WorkspaceID)
	return err
}

func getLocked(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) (Window, error) {
	if err := lock(ctx, tx, who); err != nil {
		return Window{}, err
	}
	return get(ctx, tx.Queries, tx.Now, who, id)
}

func (s *Service) save(ctx context.Context, tx *db.Tx, who actor.Actor, before Window, spec maintenance.Spec) (Window, error) {
	if err := spec.Normalize(tx.Now); err != nil {
		return before, err
	}
	if err := checkReferences(ctx, tx, who, before.Spec, spec); err != nil {
		return before, err
	}
	raw, err := json.Marshal(spec)
	if err != nil {
		return before, err
	}
	err = tx.SaveWindow(ctx, db.SaveWindowParams{
		ID:          before.ID,
		WorkspaceID: who.WorkspaceID,
		Spec:        raw,
		MonitorIds:  db.Array(spec.Monitors),
		Tags:        db.Array(spec.Tags),
		Now:         tx.Now,
	})
	if err != nil {
		return before, fmt.Errorf("save window: %w", err)
	}
	w, err := get(ctx, tx.Queries, tx.Now, who, before.ID)
	if err != nil {
		return w, err
	}
	if db.OrZero(before.Next) != db.OrZero(w.Next) || before.Unannounced {
		if err := tellOfPlan(ctx, tx, who.WorkspaceID, w, statuspage.MaintenanceScheduled); err != nil {
			return w, err
		}
	}
	return w, s.bringInStep(ctx, tx, who.WorkspaceID)
}

// checkReferences lets a window keep what it named before, which may be gone by now.
func checkReferences(ctx context.Context, tx *db.Tx, who actor.Actor, before, spec maintenance.Spec) error {
	monitors, err := tx.CoveredMonitors(ctx, who.WorkspaceID, db.Array(spec.Monitors), []string{})
	if err != nil {
		return fmt.Errorf("read covered monitors: %w", err)
	}
	pages, err := tx.PageIDs(ctx, who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("read page IDs: %w", err)
	}
	var bad fault.Fields
	check := func(name string, wanted, known []uuid.UUID) {
		if i := slices.IndexFunc(wanted, func(id uuid.UUID) bool { return !slices.Contains(known, id) }); i >= 0 {
			bad.Add(name, "names %s, which is not in this workspace", wanted[i])
		}
	}
	check("monitors", spec.Monitors, append(monitors, before.Monitors...))
	check("status_pages", spec.StatusPages, append(pages, before.StatusPages...))
	return bad.Err()
}
