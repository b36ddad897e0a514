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

// StartAndEndWindows starts and ends the windows that are due. An error in one workspace does not stop the others.
func (s *Service) StartAndEndWindows(ctx context.Context) error {
	workspaces, err := s.Store.WorkspacesWithDueWindows(ctx, s.Store.Now())
	if err != nil {
		return fmt.Errorf("find workspaces with due maintenance windows: %w", err)
	}
	var errs []error
	for _, workspace := range workspaces {
		err := s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
			if _, err := tx.LockWorkspace(ctx, workspace); err != nil {
				return fmt.Errorf("lock the workspace: %w", err)
			}
			// The time from before a wait for the lock could undo a change that was made during the wait.
			tx.Now = s.Store.Now().UTC().Truncate(time.Microsecond)
			return s.syncWorkspace(ctx, tx, workspace)
		})
		if err != nil {
			errs = append(errs, fmt.Errorf("start and end the maintenance windows of workspace %s: %w", workspace, err))
		}
	}
	return errors.Join(errs...)
}

// syncWorkspace makes the windows, their history and their monitors agree with the time. It needs the workspace's lock.
func (s *Service) syncWorkspace(ctx context.Context, tx *db.Tx, workspace uuid.UUID) error {
	windows, unreadable, err := findPending(ctx, tx.Queries, tx.Now, workspace)
	if err != nil {
		return err
	}
	var schedule []db.ScheduleWindowParams
	for _, window := range windows {
		next := db.ScheduleWindowParams{WorkspaceID: workspace, ID: window.ID, Active: window.Status == statuspage.InProgress}
		if next.Active {
			next.DueAt = &window.Next.End
		} else if window.Next != nil {
			next.DueAt = &window.Next.Start
		}
		schedule = append(schedule, next)
	}
	// A window with no known end is made inactive, or it would suppress its monitors' alerts for ever.
	retryAt := tx.Now.Add(retryUnreadableAfter)
	for _, id := range unreadable {
		schedule = append(schedule, db.ScheduleWindowParams{WorkspaceID: workspace, ID: id, Active: false, DueAt: &retryAt})
	}
	for _, next := range schedule {
		if err := tx.ScheduleWindow(ctx, next); err != nil {
			return fmt.Errorf("schedule maintenance window %s: %w", next.ID, err)
		}
	}
	tx.Announce(db.Change{Topic: Topic, Workspace: workspace})
	if err := recordRuns(ctx, tx, workspace, windows); err != nil {
		return err
	}
	return s.syncMonitors(ctx, tx, workspace)
}

func (s *Service) syncMonitors(ctx context.Context, tx *db.Tx, workspace uuid.UUID) error {
	rows, err := tx.MonitorsOutOfStep(ctx, workspace)
	if err != nil {
		return fmt.Errorf("find monitors that enter or leave maintenance: %w", err)
	}
	if len(rows) == 0 {
		return nil
	}
	ids := make([]uuid.UUID, len(rows))
	inMaintenance := make(map[uuid.UUID]bool, len(rows))
	for i, row := range rows {
		ids[i] = row.ID
		inMaintenance[row.ID] = row.Held
	}
	// The monitors may have been written by this very transaction, and the monitor cache must not keep uncommitted settings.
	entries, err := s.MonitorCache.Read(ctx, tx.Queries, ids)
	if err != nil {
		return err
	}
	return s.Evaluator.UpdateEntries(ctx, tx, entries, func(subject *evaluator.Subject) {
		subject.Status.Maintenance = inMaintenance[subject.ID]
	})
}

// recordRuns records the announced occurrences that are in progress, and finishes the others.
func recordRuns(ctx context.Context, tx *db.Tx, workspace uuid.UUID, windows []Window) error {
	rows, err := tx.UnfinishedMaintenanceRuns(ctx, workspace)
	if err != nil {
		return fmt.Errorf("read unfinished maintenance runs: %w", err)
	}
	open := map[uuid.UUID]db.MaintenanceRun{}
	for _, row := range rows {
		open[row.WindowID] = row
	}
	for _, window := range windows {
		if window.Status != statuspage.InProgress || window.Unannounced {
			continue
		}
		run, err := runOf(ctx, tx.Queries, workspace, window)
		if err != nil {
			return err
		}
		current, known := open[window.ID]
		sameOccurrence := known && (!window.Recurring() || current.EndsAt.After(run.StartsAt))
		if sameOccurrence {
			run.ID = current.ID
			delete(open, window.ID)
		} else {
			tx.Enqueue(subscriberUpdate(tx.Now, run, statuspage.MaintenanceStarted, statuspage.InProgress))
		}
		if err := tx.SaveMaintenanceRun(ctx, db.SaveMaintenanceRunParams(run)); err != nil {
			return fmt.Errorf("save an occurrence of maintenance window %s: %w", run.WindowID, err)
		}
	}
	for _, run := range open {
		run.Finished = true
		if run.EndsAt.After(tx.Now) {
			run.EndsAt = tx.Now
		}
		tx.Enqueue(subscriberUpdate(tx.Now, run, statuspage.MaintenanceCompleted, statuspage.Completed))
		if err := tx.SaveMaintenanceRun(ctx, db.SaveMaintenanceRunParams(run)); err != nil {
			return fmt.Errorf("save an occurrence of maintenance window %s: %w", run.WindowID, err)
		}
	}
	return nil
}

func runOf(ctx context.Context, q *db.Queries, workspace uuid.UUID, window Window) (db.MaintenanceRun, error) {
	monitors, err := q.CoveredMonitors(ctx, workspace, db.Array(window.Monitors), db.Array(window.Tags))
	if err != nil {
		return db.MaintenanceRun{}, fmt.Errorf("read the monitors of maintenance window %s: %w", window.ID, err)
	}
	return db.MaintenanceRun{
		ID:          occurrenceID(window, *window.Next),
		WorkspaceID: workspace,
		WindowID:    window.ID,
		Title:       window.Title,
		Description: window.Description,
		MonitorIds:  monitors,
		PageIds:     db.Array(window.StatusPages),
		StartsAt:    window.Next.Start,
		EndsAt:      window.Next.End,
	}, err
}

// occurrenceID stays the same from the announcement to the history, so that calendars and feeds see one event.
func occurrenceID(window Window, span maintenance.Span) uuid.UUID {
	return uuid.NewSHA1(window.ID, strconv.AppendInt(nil, span.Start.UnixMilli(), 10))
}

// announcePlan notifies subscribers of a window that has not started.
func announcePlan(ctx context.Context, tx *db.Tx, workspace uuid.UUID, window Window, event string) error {
	if window.Status != statuspage.Scheduled || window.Unannounced {
		return nil
	}
	status := statuspage.Scheduled
	if event == statuspage.MaintenanceCancelled {
		status = "cancelled"
	}
	run, err := runOf(ctx, tx.Queries, workspace, window)
	if err != nil {
		return err
	}
	tx.Enqueue(subscriberUpdate(tx.Now, run, event, status))
	return nil
}

func subscriberUpdate(now time.Time, run db.MaintenanceRun, event, status string) statuspage.Update {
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

// A window that cannot be read is tried again after this long.
const retryUnreadableAfter = time.Hour
