package maintenance

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/statuspage"
	"stillup/internal/pipeline/evaluator"
)

// StartAndEndWindows starts and ends the windows whose time has come.
func (s *Service) StartAndEndWindows(ctx context.Context) error {
	workspaces, err := s.Store.WorkspacesWithDueWindows(ctx, s.Store.Now())
	for _, workspace := range workspaces {
		err = errors.Join(err, s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
			if _, err := tx.LockWorkspace(ctx, workspace); err != nil {
				return fmt.Errorf("lock workspace: %w", err)
			}
			tx.Now = s.Store.Now().UTC().Truncate(time.Microsecond) // a wait for the lock must not undo a later step
			return s.bringInStep(ctx, tx, workspace)
		}))
	}
	return err
}

// bringInStep needs the workspace's lock.
func (s *Service) bringInStep(ctx context.Context, tx *db.Tx, workspace uuid.UUID) error {
	windows, err := find(ctx, tx.Queries, tx.Now, selection{WorkspaceID: workspace, Pending: true})
	if err != nil {
		return err
	}
	for _, w := range windows {
		due := db.ScheduleWindowParams{WorkspaceID: workspace, ID: w.ID, Active: w.Status == statuspage.InProgress}
		if due.Active {
			due.DueAt = &w.Next.End
		} else if w.Next != nil {
			due.DueAt = &w.Next.Start
		}
		if err := tx.ScheduleWindow(ctx, due); err != nil {
			return fmt.Errorf("read schedule window: %w", err)
		}
	}
	tx.Announce(db.Change{Topic: Topic, Workspace: workspace})
	if err := recordRuns(ctx, tx, workspace, windows); err != nil {
		return err
	}
	return s.holdMonitors(ctx, tx, workspace)
}

func (s *Service) holdMonitors(ctx context.Context, tx *db.Tx, workspace uuid.UUID) error {
	rows, err := tx.MonitorsOutOfStep(ctx, workspace)
	if err != nil {
		return fmt.Errorf("read monitors out of step: %w", err)
	}
	if len(rows) == 0 {
		return nil
	}
	ids := make([]uuid.UUID, len(rows))
	held := make(map[uuid.UUID]bool, len(rows))
	for i, row := range rows {
		ids[i] = row.ID
		held[row.ID] = row.Held
	}
	// The monitors may have been written by this very transaction, which the settings cache must not see.
	entries, err := s.MonitorCache.Read(ctx, tx.Queries, ids)
	if err != nil {
		return err
	}
	return s.Evaluator.UpdateEntries(ctx, tx, entries, func(subject *evaluator.Subject) { subject.Status.Maintenance = held[subject.ID] })
}

// recordRuns keeps the announced occurrences that are under way, and closes the others.
func recordRuns(ctx context.Context, tx *db.Tx, workspace uuid.UUID, windows []Window) error {
	rows, err := tx.UnfinishedMaintenanceRuns(ctx, workspace)
	if err != nil {
		return fmt.Errorf("read unfinished maintenance runs: %w", err)
	}
	open := map[uuid.UUID]db.MaintenanceRun{}
	for _, row := range rows {
		open[row.WindowID] = row
	}
	for _, w := range windows {
		if w.Status != statuspage.InProgress || w.Unannounced {
			continue
		}
		run, err := runOf(ctx, tx.Queries, workspace, w)
		if err != nil {
			return err
		}
		if going, known := open[w.ID]; known && (!w.Recurring() || going.EndsAt.After(run.StartsAt)) {
			run.ID = going.ID
			delete(open, w.ID)
		} else {
			tx.Enqueue(newsOf(tx.Now, run, statuspage.MaintenanceStarted, statuspage.InProgress))
		}
		if err := tx.SaveMaintenanceRun(ctx, db.SaveMaintenanceRunParams(run)); err != nil {
			return fmt.Errorf("save maintenance run: %w", err)
		}
	}
	for _, run := range open {
		run.Finished = true
		if run.EndsAt.After(tx.Now) {
			run.EndsAt = tx.Now
		}
		tx.Enqueue(newsOf(tx.Now, run, statuspage.MaintenanceCompleted, statuspage.Completed))
		if err := tx.SaveMaintenanceRun(ctx, db.SaveMaintenanceRunParams(run)); err != nil {
			return fmt.Errorf("save maintenance run: %w", err)
		}
	}
	return nil
}

func runOf(ctx context.Context, q *db.Queries, workspace uuid.UUID, w Window) (db.MaintenanceRun, error) {
	monitors, err := q.CoveredMonitors(ctx, workspace, db.Array(w.Monitors), db.Array(w.Tags))
	return db.MaintenanceRun{
		ID:          occurrenceID(w, *w.Next),
		WorkspaceID: workspace,
		WindowID:    w.ID,
		Title:       w.Title,
		Description: w.Description,
		MonitorIds:  monitors,
		PageIds:     db.Array(w.StatusPages),
		StartsAt:    w.Next.Start,
		EndsAt:      w.Next.End,
	}, err
}

// occurrenceID stays the same from the announcement to the history, so that calendars and feeds see one event.
func occurrenceID(w Window, span maintenance.Span) uuid.UUID {
	return uuid.NewSHA1(w.ID, strconv.AppendInt(nil, span.Start.UnixMilli(), 10))
}

// tellOfPlan tells subscribers of a window that is yet to come.
func tellOfPlan(ctx context.Context, tx *db.Tx, workspace uuid.UUID, w Window, event string) error {
	if w.Status != statuspage.Scheduled || w.Unannounced {
		return nil
	}
	status := statuspage.Scheduled
	if event == statuspage.MaintenanceCancelled {
		status = "cancelled"
	}
	run, err := runOf(ctx, tx.Queries, workspace, w)
	tx.Enqueue(newsOf(tx.Now, run, event, status))
	return err
}

func newsOf(now time.Time, run db.MaintenanceRun, event, status string) statuspage.Update {
	return statuspage.Update{
		ID:        db.NewID(),
		Workspace: run.WorkspaceID,
		Event:     event,
		At:        now,
		Subject:   run.ID,
		Title:     run.Title,
		Status:    status,
		Body:      run.Description,
		StartsAt:  run.StartsAt.UTC(),
		EndsAt:    run.EndsAt.UTC(),
		Pages:     run.PageIds,
		Monitors:  run.MonitorIds,
	}
}
