package statuspages

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/statuspage"
)

const (
	maxBoardIncidents = 1000
	// Each chart is a query of its own, so a long page has figures only.
	maxCharts = 50
)

// Visitor is who reads a workspace's pages once a page's own rule has let them in.
func Visitor(workspace uuid.UUID) actor.Actor { return actor.Actor{WorkspaceID: workspace} }

// Board is what the page says now. It needs no ClickHouse.
func (s *Service) Board(ctx context.Context, p *Page) (*statuspage.Board, error) {
	now := s.Store.Now().In(p.Zone())
	return s.boardOf(ctx, p, monitor.DayStarts(now, statuspage.Days), now)
}

// Period is what the page says of a day or a month, as one bar.
func (s *Service) Period(ctx context.Context, p *Page, from, to time.Time) (*statuspage.Board, error) {
	now := s.Store.Now().In(p.Zone())
	if to.After(now) {
		to = now
	}
	return s.boardOf(ctx, p, []time.Time{from, to}, now)
}

// Preview is the page and board that a spec would give, unsaved. With the nil id it is a new page.
func (s *Service) Preview(ctx context.Context, who actor.Actor, id uuid.UUID, spec statuspage.Spec) (p Page, board *statuspage.Board, err error) {
	p.WorkspaceID = who.WorkspaceID
	if id != uuid.Nil {
		p, err = s.Get(ctx, who, id)
		if err != nil {
			return p, nil, err
		}
	}
	if err := s.prepare(ctx, s.Store.Queries, who, &p, &spec); err != nil {
		return p, nil, err
	}
	p.Spec = spec
	board, err = s.Board(ctx, &p)
	return p, board, err
}

func (s *Service) boardOf(ctx context.Context, p *Page, bounds []time.Time, now time.Time) (b *statuspage.Board, err error) {
	b = &statuspage.Board{Bounds: bounds, Now: now}
	from := bounds[0]
	to := bounds[len(bounds)-1]
	b.Rows, err = s.rows(ctx, p, from, to)
	if err != nil {
		return nil, err
	}
	which := db.FindPageIncidentsParams{WorkspaceID: p.WorkspaceID, PageID: p.ID, Since: &from, RowLimit: maxBoardIncidents}
	if to.Before(now) {
		which.Until = &to
	}
	b.Incidents, err = findIncidents(ctx, s.Store.Queries, which)
	if err != nil {
		return nil, err
	}
	b.Maintenance, err = s.Maintenance.Announced(ctx, p.WorkspaceID, p.ID, &p.Spec, from, to)
	if err != nil {
		return nil, err
	}
	b.Draw()
	return b, nil
}

// rows leaves out the components whose monitors were deleted.
func (s *Service) rows(ctx context.Context, p *Page, from, to time.Time) ([]statuspage.Row, error) {
	known, err := monitorsByID(ctx, s.Store.Queries, p.WorkspaceID, &p.Spec)
	if err != nil {
		return nil, err
	}
	histories, err := s.Monitors.Histories(ctx, Visitor(p.WorkspaceID), p.MonitorIDs(), from, to)
	if err != nil {
		return nil, err
	}
	changes, err := s.Store.ComponentChanges(ctx, p.WorkspaceID, p.ID)
	for _, c := range changes {
		histories[c.ComponentID] = append(histories[c.ComponentID], monitor.Change{At: c.At, State: statuspage.Status(c.Status).State()})
	}
	rows := make([]statuspage.Row, 0, len(p.Components))
	for _, c := range p.Components {
		if c.Manual() {
			rows = append(rows, statuspage.Row{Component: c, Now: c.Status, History: histories[c.ID]})
		} else if m, found := known[c.MonitorID]; found {
			rows = append(rows, statuspage.Row{Component: c, Now: statuspage.StatusOf(monitor.State(m.State)), History: histories[m.ID]})
		}
	}
	return rows, err
}

// Timing is a monitor's median response time over the last day, and hour by hour.
type Timing struct {
	Median time.Duration
	// Hours are oldest first; zero stands for an hour without a successful check.
	Hours []time.Duration
}

// Timings reads the response times of the page's monitors from ClickHouse.
func (s *Service) Timings(ctx context.Context, p *Page) (map[uuid.UUID]Timing, error) {
	const hours = 24
	to := s.Store.Now()
	ids := p.MonitorIDs()
	from := to.Truncate(time.Hour).Add(-(hours - 1) * time.Hour)
	summaries, err := s.Metrics.SummaryByMonitor(ctx, p.WorkspaceID, ids, from, to)
	timings := map[uuid.UUID]Timing{}
	for id, summary := range summaries {
		if summary.P50 == 0 {
			continue
		}
		timing := Timing{Median: summary.P50}
		if len(ids) <= maxCharts {
			points, err := s.Metrics.Series(ctx, p.WorkspaceID, []uuid.UUID{id}, from, to, time.Hour)
			if err != nil {
				return nil, err
			}
			timing.Hours = make([]time.Duration, hours)
			for _, point := range points {
				timing.Hours[min(max(int(point.At.Sub(from)/time.Hour), 0), hours-1)] = point.P50
			}
		}
		timings[id] = timing
	}
	return timings, err
}
