package evaluator

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
)

// A monitor whose settings are unreadable is tried again after this long.
const retryUnreadableAfter = time.Minute

// loadStatus rebuilds a status that is unreadable. Failing would stop the
// evaluation of the whole batch, and skipping would hide this monitor's outages.
func (s *Subject) loadStatus(ctx context.Context, packed []byte) error {
	err := pack.Unmarshal(packed, &s.Status)
	if err == nil {
		return nil
	}
	slog.Error("failed to read a monitor's status; rebuilding it", "monitor_id", s.ID, "workspace_id", s.WorkspaceID, "error", err)
	known, err := s.batch.tx.StateToRebuild(ctx, s.ID)
	if err != nil {
		return fmt.Errorf("rebuild the status of monitor %s: %w", s.ID, err)
	}
	s.Status = rebuildStatus(known, !s.Active(), s.batch.now)
	return nil
}

// rebuildStatus keeps an open incident, so that its outage is neither announced twice nor left without an end.
func rebuildStatus(known db.StateToRebuildRow, paused bool, now monitor.Instant) monitor.Status {
	status := monitor.NewStatus(now)
	status.State = monitor.State(known.State)
	status.Since = now
	status.Paused = paused
	status.Maintenance = status.State == monitor.Maintenance
	switch {
	case known.IncidentStartedAt != nil:
		status.Observe(monitor.Observation{
			State: monitor.Down,
			Since: monitor.At(*known.IncidentStartedAt),
			Cause: db.OrZero(known.IncidentCause),
		})
		status.Incident = true
		status.Alerted = known.Notified
	case status.State.Available():
		status.Observe(monitor.Observation{State: status.State, Since: now})
	}
	return status
}

// postpone keeps monitors whose settings are unreadable from being due every second, ahead of the others.
func (b *batch) postpone(ctx context.Context, ids []uuid.UUID) error {
	if len(ids) == 0 {
		return nil
	}
	if err := b.tx.PostponeStates(ctx, b.tx.Now.Add(retryUnreadableAfter), ids); err != nil {
		return fmt.Errorf("postpone monitors with unreadable settings: %w", err)
	}
	return nil
}
