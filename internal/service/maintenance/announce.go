package maintenance

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/statuspage"
)

// This many occurrences of a recurring window are announced in advance.
const announcedAhead = 5

// Announced lists the maintenance that a page shows between two times, soonest first.
// Occurrences that have not ended are always included.
func (s *Service) Announced(
	ctx context.Context, workspace, pageID uuid.UUID, page *statuspage.Spec, from, to time.Time,
) ([]statuspage.Maintenance, error) {
	runs, err := s.Store.FinishedMaintenanceRuns(ctx, db.FinishedMaintenanceRunsParams{
		WorkspaceID: workspace,
		Since:       from,
		Until:       to.Add(time.Microsecond),
		MonitorIds:  page.MonitorIDs(),
		PageID:      pageID,
	})
	if err != nil {
		return nil, fmt.Errorf("read finished maintenance runs: %w", err)
	}
	var all []statuspage.Maintenance
	for _, run := range runs {
		all = append(all, announcement(run, page))
	}
	windows, _, err := findPending(ctx, s.Store.Queries, s.Store.Now(), workspace)
	if err != nil {
		return nil, err
	}
	for _, window := range windows {
		if window.Next == nil || window.Unannounced {
			continue
		}
		run, err := runOf(ctx, s.Store.Queries, workspace, window)
		if err != nil {
			return nil, err
		}
		entry := announcement(run, page)
		concernsPage := len(entry.Components) > 0 || slices.Contains(window.StatusPages, pageID)
		if concernsPage {
			all = append(all, occurrences(window, entry)...)
		}
	}
	slices.SortStableFunc(all, func(a, b statuspage.Maintenance) int { return a.StartsAt.Compare(b.StartsAt) })
	return all, nil
}

func announcement(run db.MaintenanceRun, page *statuspage.Spec) statuspage.Maintenance {
	return statuspage.Maintenance{
		ID:          run.ID,
		Title:       run.Title,
		Description: run.Description,
		StartsAt:    run.StartsAt.UTC(),
		EndsAt:      run.EndsAt.UTC(),
		Components:  page.ComponentsOf(run.MonitorIds),
		UpdatedAt:   run.EndsAt.UTC(),
	}
}

func occurrences(window Window, entry statuspage.Maintenance) (all []statuspage.Maintenance) {
	entry.UpdatedAt = window.UpdatedAt
	if window.Status == statuspage.InProgress && window.Next.Start.After(window.UpdatedAt) {
		entry.UpdatedAt = window.Next.Start
	}
	span := *window.Next
	for len(all) < announcedAhead {
		entry.ID = occurrenceID(window, span)
		entry.StartsAt = span.Start
		entry.EndsAt = span.End
		entry.Repeat = len(all) > 0
		all = append(all, entry)
		next, found := window.Spec.Next(span.End)
		if !found {
			break
		}
		span = next
	}
	return all
}
