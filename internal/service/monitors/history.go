package monitors

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/recorder"
)

// Histories returns each monitor's state changes that bear on the range, from
// which uptime follows. They come from PostgreSQL, so they need no ClickHouse.
func (s *Service) Histories(ctx context.Context, who actor.Actor, ids []uuid.UUID, from, to time.Time) (map[uuid.UUID]monitor.History, error) {
	rows, err := s.Store.StateChanges(ctx, db.StateChangesParams{WorkspaceID: who.WorkspaceID, Ids: ids, Since: from, Until: to})
	if err != nil {
		return nil, fmt.Errorf("read state changes: %w", err)
	}
	histories := make(map[uuid.UUID]monitor.History, len(ids))
	for _, row := range rows {
		histories[row.MonitorID] = append(histories[row.MonitorID], monitor.Change{At: row.At, State: monitor.State(row.State)})
	}
	return histories, nil
}

// Results lists a monitor's results, newest first. The very newest may show only in the next call.
func (s *Service) Results(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery) (db.Page[monitor.Result], error) {
	return s.results(ctx, who, id, q, 0)
}

// FreshResults is Results after a short wait for those that are still on their way to ClickHouse.
func (s *Service) FreshResults(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery) (db.Page[monitor.Result], error) {
	return s.results(ctx, who, id, q, 500*time.Millisecond)
}

func (s *Service) results(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery, wait time.Duration) (page db.Page[monitor.Result], err error) {
	m, err := s.Get(ctx, who, id)
	if err != nil {
		return page, err
	}
	if !m.Spec.Polled() {
		return s.heartbeatResults(ctx, who, id, q)
	}
	if q.Cursor == "" && wait > 0 {
		s.Recorder.Flush(ctx, wait)
	}
	q.Every = m.Spec.Interval()
	rows, next, err := s.Metrics.Results(ctx, who.WorkspaceID, id, q)
	if err != nil {
		return page, err
	}
	// An insert is costly, so a reader who cannot wait for it asks for one only if something is missing.
	last := m.Status.Last
	newestIsMissing := last != nil && (len(rows) == 0 || rows[0].Run < int64(last.Run))
	if q.Cursor == "" && newestIsMissing {
		s.Recorder.Flush(ctx, 0)
	}
	page = db.Page[monitor.Result]{Items: make([]monitor.Result, len(rows)), NextCursor: next}
	for i, row := range rows {
		page.Items[i] = recorder.ResultOf(row)
	}
	return page, nil
}
