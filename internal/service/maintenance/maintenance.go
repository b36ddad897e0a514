// Package maintenance stores maintenance windows, and starts and ends them on time.
package maintenance

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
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

// Service is every operation on maintenance windows.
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
	Next      *maintenance.Span `json:"next,omitempty" doc:"The occurrence that is in progress or comes next."`
	CreatedAt time.Time         `json:"created_at"`
	UpdatedAt time.Time         `json:"updated_at"`
}

// List returns the workspace's windows, oldest first.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Window, error) {
	return find(ctx, s.Store.Queries, s.Store.Now(), who.WorkspaceID, nil)
}

// find reads all of a workspace's windows, or only the one with the id.
func find(ctx context.Context, q *db.Queries, now time.Time, workspace uuid.UUID, id *uuid.UUID) ([]Window, error) {
	rows, err := q.FindWindows(ctx, workspace, id, false)
	if err != nil {
		return nil, fmt.Errorf("read the maintenance windows of workspace %s: %w", workspace, err)
	}
	windows := make([]Window, len(rows))
	for i, row := range rows {
		windows[i], err = decodeWindow(row, now)
		if err != nil {
			return nil, err
		}
	}
	return windows, nil
}

// findPending reads the windows that are not over. It logs those that cannot be read, and returns their ids separately.
func findPending(
	ctx context.Context, q *db.Queries, now time.Time, workspace uuid.UUID,
) (windows []Window, unreadable []uuid.UUID, err error) {
	rows, err := q.FindWindows(ctx, workspace, nil, true)
	if err != nil {
		return nil, nil, fmt.Errorf("read pending maintenance windows: %w", err)
	}
	for _, row := range rows {
		window, err := decodeWindow(row, now)
		if err != nil {
			slog.ErrorContext(ctx, "failed to read a maintenance window; it is ignored",
				"workspace_id", workspace, "window_id", row.ID, "error", err)
			unreadable = append(unreadable, row.ID)
			continue
		}
		windows = append(windows, window)
	}
	return windows, unreadable, nil
}

func decodeWindow(row db.FindWindowsRow, now time.Time) (Window, error) {
	window := Window{ID: row.ID, Status: statuspage.Completed, CreatedAt: row.CreatedAt.UTC(), UpdatedAt: row.UpdatedAt.UTC()}
	if err := json.Unmarshal(row.Spec, &window.Spec); err != nil {
		return Window{}, fmt.Errorf("decode maintenance window %s: %w", row.ID, err)
	}
	if next, found := window.Spec.Next(now); found {
		window.Next = &next
		window.Status = statuspage.Scheduled
		if next.Holds(now) {
			window.Status = statuspage.InProgress
		}
	}
	return window, nil
}

// Get returns one window.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Window, error) {
	return get(ctx, s.Store.Queries, s.Store.Now(), who, id)
}

func get(ctx context.Context, q *db.Queries, now time.Time, who actor.Actor, id uuid.UUID) (Window, error) {
	found, err := find(ctx, q, now, who.WorkspaceID, &id)
	if err != nil {
		return Window{}, err
	}
	if len(found) == 0 {
		return Window{}, fault.NotFound("maintenance window")
	}
	return found[0], nil
}

// Create stores a window. If it is in progress, its monitors enter maintenance at once.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec maintenance.Spec) (window Window, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		window, err = s.CreateIn(ctx, tx, who, spec)
		return err
	})
	return window, err
}

// CreateIn is Create as part of a larger transaction.
func (s *Service) CreateIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec maintenance.Spec) (Window, error) {
	if err := lock(ctx, tx, who); err != nil {
		return Window{}, err
	}
	count, err := tx.CountWindows(ctx, who.WorkspaceID)
	if err != nil {
		return Window{}, fmt.Errorf("count windows: %w", err)
	}
	if count >= MaxWindows {
		return Window{}, fault.Conflict("a workspace can have at most %d maintenance windows; delete some that are over", MaxWindows)
	}
	return s.save(ctx, tx, who, Window{ID: db.NewID()}, spec)
}

// Update lets edit change a window.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, edit func(*maintenance.Spec) error) (window Window, err error) {
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		window, err = s.UpdateIn(ctx, tx, who, id, edit)
		return err
	})
	return window, err
}

// UpdateIn is Update as part of a larger transaction.
func (s *Service) UpdateIn(
	ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, edit func(*maintenance.Spec) error,
) (Window, error) {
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

// End stops the occurrence that is in progress. A recurring window goes on with its next one.
func (s *Service) End(ctx context.Context, who actor.Actor, id uuid.UUID) (Window, error) {
	return s.Update(ctx, who, id, func(spec *maintenance.Spec) error { return spec.EndAt(s.Store.Now().Add(-time.Millisecond)) })
}

// Delete removes a window and takes its monitors out of maintenance. Past occurrences stay in the pages' history.
func (s *Service) Delete(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.DeleteIn(ctx, tx, who, id) })
}

// DeleteIn is Delete as part of a larger transaction.
func (s *Service) DeleteIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	window, err := getLocked(ctx, tx, who, id)
	if err != nil {
		return err
	}
	if err := tx.DeleteWindow(ctx, who.WorkspaceID, id); err != nil {
		return fmt.Errorf("delete maintenance window %s: %w", id, err)
	}
	if err := announcePlan(ctx, tx, who.WorkspaceID, window, statuspage.MaintenanceCancelled); err != nil {
		return err
	}
	return s.syncWorkspace(ctx, tx, who.WorkspaceID)
}

// lock takes the same lock as changes to monitors, so that neither change misses the other.
func lock(ctx context.Context, tx *db.Tx, who actor.Actor) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	_, err := tx.LockWorkspace(ctx, who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("lock workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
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
		return before, fmt.Errorf("encode maintenance window %s: %w", before.ID, err)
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
		return before, fmt.Errorf("save maintenance window %s: %w", before.ID, err)
	}
	window, err := get(ctx, tx.Queries, tx.Now, who, before.ID)
	if err != nil {
		return window, err
	}
	rescheduled := db.OrZero(before.Next) != db.OrZero(window.Next)
	if rescheduled || before.Unannounced {
		if err := announcePlan(ctx, tx, who.WorkspaceID, window, statuspage.MaintenanceScheduled); err != nil {
			return window, err
		}
	}
	return window, s.syncWorkspace(ctx, tx, who.WorkspaceID)
}

// checkReferences lets a window keep the ids that it had before, even if their subjects have been deleted.
func checkReferences(ctx context.Context, tx *db.Tx, who actor.Actor, before, spec maintenance.Spec) error {
	monitors, err := tx.CoveredMonitors(ctx, who.WorkspaceID, db.Array(spec.Monitors), []string{})
	if err != nil {
		return fmt.Errorf("read covered monitors: %w", err)
	}
	pages, err := tx.PageIDs(ctx, who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("list status pages: %w", err)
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
