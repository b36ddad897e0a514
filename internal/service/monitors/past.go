package monitors

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/actor"
	"stillup/internal/monitor"
	"stillup/internal/service/history"
)

// Histories returns each monitor's state changes that bear on the range, from
// which uptime follows. They come from PostgreSQL, so they need no ClickHouse.
func (s *Service) Histories(ctx context.Context, who actor.Actor, ids []uuid.UUID, from, to time.Time) (map[uuid.UUID]monitor.History, error) {
	rows, err := s.Store.StateChanges(ctx, db.StateChangesParams{WorkspaceID: who.WorkspaceID, Ids: ids, Since: from, Until: to})
	histories := make(map[uuid.UUID]monitor.History, len(ids))
	for _, row := range rows {
		histories[row.MonitorID] = append(histories[row.MonitorID], monitor.Change{At: row.At, State: monitor.State(row.State)})
	}
	return histories, err
}

// Results lists a monitor's results, newest first.
func (s *Service) Results(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery) (page db.Page[monitor.Result], err error) {
	m, err := s.Get(ctx, who, id)
	if err != nil {
		return page, err
	}
	if !m.Spec.Polled() {
		return s.Heartbeats.Results(ctx, who, id, q)
	}
	rows, next, err := s.Metrics.Results(ctx, who.WorkspaceID, id, q)
	page = db.Page[monitor.Result]{Items: make([]monitor.Result, len(rows)), NextCursor: next}
	for i, row := range rows {
		page.Items[i] = history.ResultOf(row)
	}
	return page, err
}
