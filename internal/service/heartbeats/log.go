package heartbeats

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/pings"
	"stillup/internal/service/monitors"
)

// Log lists a heartbeat's latest pings, newest first.
func (s *Service) Log(ctx context.Context, who actor.Actor, id uuid.UUID) ([]pings.LogEntry, error) {
	return pings.ReadLog(ctx, s.store.Queries, who.WorkspaceID, id)
}

// Body is all that is stored of one ping's body, byte for byte.
func (s *Service) Body(ctx context.Context, who actor.Actor, id uuid.UUID, number int64) ([]byte, error) {
	body, err := s.store.PingBody(ctx, who.WorkspaceID, id, number)
	return body, db.OrNotFound(err, "output")
}

// Timing is where a heartbeat stands in its schedule.
type Timing struct {
	heartbeat.Tracker
	Plan heartbeat.Plan
	// DownAt is when it goes down if no ping arrives, or zero.
	DownAt time.Time
}

// TimingOf reads a heartbeat's timing from its monitor.
func TimingOf(m *monitors.Monitor) (Timing, error) {
	if m.Spec.Polled() {
		return Timing{}, ErrUnknown
	}
	tracker, err := pings.TrackerOf(&m.Status)
	if err != nil {
		return Timing{}, fmt.Errorf("read heartbeat %s: %w", m.ID, err)
	}
	timing := Timing{Tracker: tracker, Plan: heartbeat.Plans{}.Of(&m.Spec)}
	timing.DownAt = timing.Deadline(&timing.Plan).Time()
	return timing, nil
}

// HoursOff is Plan.HoursOff for the runs in a log.
func (t *Timing) HoursOff(log []pings.LogEntry) int {
	var starts []monitor.Instant
	for _, entry := range log {
		if entry.Ends() {
			starts = append(starts, entry.At.Add(-entry.Duration))
		}
	}
	return t.Plan.HoursOff(starts)
}
