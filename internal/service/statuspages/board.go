package statuspages

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
)

const (
	maxBoardIncidents = 1000
	// Each chart is a query of its own, so a long page has numbers only.
	maxCharts = 50
)

// Visitor is the actor for someone whom a page's access rule has admitted.
func Visitor(workspace uuid.UUID) actor.Actor { return actor.Actor{WorkspaceID: workspace} }

// Board is what the page shows now. It works without ClickHouse.
func (s *Service) Board(ctx context.Context, page *Page) (*statuspage.Board, error) {
	now := s.Store.Now().In(page.Zone())
	return s.boardOf(ctx, page, monitor.DayStarts(now, statuspage.Days), now)
}

// Period is what the page shows for a day or a month, as one bar.
func (s *Service) Period(ctx context.Context, page *Page, from, to time.Time) (*statuspage.Board, error) {
	now := s.Store.Now().In(page.Zone())
	if to.After(now) {
		to = now
	}
	return s.boardOf(ctx, page, []time.Time{from, to}, now)
}

// Preview is the page and board that a spec would give, unsaved. With the nil id it is a new page.
func (s *Service) Preview(
	ctx context.Context, who actor.Actor, id uuid.UUID, spec statuspage.Spec,
) (page Page, board *statuspage.Board, err error) {
	page.WorkspaceID = who.WorkspaceID
	if id != uuid.Nil {
		page, err = s.Get(ctx, who, id)
		if err != nil {
			return page, nil, err
		}
	}
	if err := s.prepare(ctx, s.Store.Queries, who, &page, &spec); err != nil {
		return page, nil, err
	}
	page.Spec = spec
	board, err = s.Board(ctx, &page)
	return page, board, err
}

func (s *Service) boardOf(ctx context.Context, page *Page, bounds []time.Time, now time.Time) (board *statuspage.Board, err error) {
	board = &statuspage.Board{Bounds: bounds, Now: now}
	from := bounds[0]
	to := bounds[len(bounds)-1]
	board.Rows, err = s.rows(ctx, page, from, to)
	if err != nil {
		return nil, err
	}
	filter := db.FindPageIncidentsParams{WorkspaceID: page.WorkspaceID, PageID: page.ID, Since: &from, RowLimit: maxBoardIncidents}
	if to.Before(now) {
		filter.Until = &to
	}
	board.Incidents, err = findIncidents(ctx, s.Store.Queries, filter)
	if err != nil {
		return nil, err
	}
	board.Maintenance, err = s.Maintenance.Announced(ctx, page.WorkspaceID, page.ID, &page.Spec, from, to)
	if err != nil {
		return nil, err
	}
	board.Draw()
	return board, nil
}

// rows leaves out the components whose monitors were deleted.
func (s *Service) rows(ctx context.Context, page *Page, from, to time.Time) ([]statuspage.Row, error) {
	known, err := monitorsByID(ctx, s.Store.Queries, page.WorkspaceID, &page.Spec)
	if err != nil {
		return nil, err
	}
	histories, err := s.Monitors.Histories(ctx, Visitor(page.WorkspaceID), page.MonitorIDs(), from, to)
	if err != nil {
		return nil, err
	}
	changes, err := s.Store.ComponentChanges(ctx, page.WorkspaceID, page.ID)
	if err != nil {
		return nil, fmt.Errorf("read the component history of status page %s: %w", page.ID, err)
	}
	for _, row := range changes {
		change := monitor.Change{At: row.At, State: statuspage.Status(row.Status).State()}
		histories[row.ComponentID] = append(histories[row.ComponentID], change)
	}
	rows := make([]statuspage.Row, 0, len(page.Components))
	for _, component := range page.Components {
		if component.Manual() {
			rows = append(rows, statuspage.Row{Component: component, Now: component.Status, History: histories[component.ID]})
		} else if m, found := known[component.MonitorID]; found {
			rows = append(rows, statuspage.Row{Component: component, Now: statuspage.StatusOf(monitor.State(m.State)), History: histories[m.ID]})
		}
	}
	return rows, nil
}

// Timing is a monitor's median response time over the last day, and hour by hour.
type Timing struct {
	Median time.Duration
	// Hours are oldest first; zero stands for an hour without a successful check.
	Hours []time.Duration
}

// Timings reads the response times of the page's monitors from ClickHouse.
func (s *Service) Timings(ctx context.Context, page *Page) (map[uuid.UUID]Timing, error) {
	const hours = 24
	to := s.Store.Now()
	ids := page.MonitorIDs()
	from := to.Truncate(time.Hour).Add(-(hours - 1) * time.Hour)
	summaries, err := s.Metrics.SummaryByMonitor(ctx, page.WorkspaceID, ids, from, to)
	if err != nil {
		return nil, fmt.Errorf("read the latencies of status page %s: %w", page.ID, err)
	}
	timings := map[uuid.UUID]Timing{}
	for id, summary := range summaries {
		if summary.P50 == 0 {
			continue
		}
		timing := Timing{Median: summary.P50}
		if len(ids) <= maxCharts {
			points, err := s.Metrics.Series(ctx, page.WorkspaceID, []uuid.UUID{id}, from, to, time.Hour)
			if err != nil {
				return nil, fmt.Errorf("read the hourly latencies of monitor %s: %w", id, err)
			}
			timing.Hours = make([]time.Duration, hours)
			for _, point := range points {
				timing.Hours[min(max(int(point.At.Sub(from)/time.Hour), 0), hours-1)] = point.P50
			}
		}
		timings[id] = timing
	}
	return timings, nil
}
