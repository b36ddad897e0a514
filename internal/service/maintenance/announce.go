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

// How many occurrences of a recurring window are announced ahead.
const announcedAhead = 5

// Announced lists what a page says of maintenance from one instant to another, soonest first.
// Occurrences that are yet to end are always among them.
func (s *Service) Announced(ctx context.Context, workspace, pageID uuid.UUID, page *statuspage.Spec, from, to time.Time) ([]statuspage.Maintenance, error) {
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
	windows, err := find(ctx, s.Store.Queries, s.Store.Now(), selection{WorkspaceID: workspace, Pending: true})
	if err != nil {
		return nil, err
	}
	for _, w := range windows {
		if w.Next == nil || w.Unannounced {
			continue
		}
		run, err := runOf(ctx, s.Store.Queries, workspace, w)
		if err != nil {
			return nil, err
		}
		if m := announcement(run, page); len(m.Components) > 0 || slices.Contains(w.StatusPages, pageID) {
			all = append(all, occurrences(w, m)...)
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

func occurrences(w Window, m statuspage.Maintenance) (all []statuspage.Maintenance) {
	m.UpdatedAt = w.UpdatedAt
	if w.Status == statuspage.InProgress && w.Next.Start.After(w.UpdatedAt) {
		m.UpdatedAt = w.Next.Start
	}
	for span, found := *w.Next, true; found && len(all) < announcedAhead; span, found = w.Spec.Next(span.End) {
		m.ID = occurrenceID(w, span)
		m.StartsAt = span.Start
		m.EndsAt = span.End
		m.Repeat = len(all) > 0
		all = append(all, m)
	}
	return all
}
