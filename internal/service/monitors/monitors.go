// Package monitors is every operation on monitors.
package monitors

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/pings"
	"stillup/internal/pipeline/recorder"
	"stillup/internal/probe"
)

// Service is the operations.
type Service struct {
	Store        *db.Store
	Metrics      *metrics.Store
	Box          *secret.Box
	MonitorCache *monitorcache.Cache
	Recorder     *recorder.Recorder
	Evaluator    *evaluator.Evaluator
	Prober       *probe.Prober
	Pings        *pings.Processor
	PingTokens   *pings.Tokens
	// Location is where this process runs a test from.
	Location string
}

// Monitor is a stored monitor. The secrets in its Spec are masked.
type Monitor struct {
	ID     uuid.UUID
	Spec   monitor.Spec
	Status monitor.Status
	// IncidentID is the open incident, or zero.
	IncidentID           uuid.UUID
	CreatedAt, UpdatedAt time.Time
	// PingURL is set for a heartbeat, unless a viewer asks.
	PingURL string
}

var errNotFound = fault.NotFound("monitor")

// Get returns one monitor.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Monitor, error) {
	found, err := s.GetMany(ctx, who, []uuid.UUID{id})
	if err != nil {
		return Monitor{}, err
	}
	if len(found) == 0 {
		return Monitor{}, errNotFound
	}
	return found[0], nil
}

// GetMany returns the monitors in the order of ids, without those that do not exist.
func (s *Service) GetMany(ctx context.Context, who actor.Actor, ids []uuid.UUID) ([]Monitor, error) {
	rows, err := s.Store.MonitorsByID(ctx, who.WorkspaceID, ids)
	if err != nil {
		return nil, fmt.Errorf("read monitors: %w", err)
	}
	byID := make(map[uuid.UUID]db.MonitorsByIDRow, len(rows))
	for _, row := range rows {
		byID[row.ID] = row
	}
	list := make([]Monitor, 0, len(rows))
	for _, id := range ids {
		row, ok := byID[id]
		if !ok {
			continue
		}
		m, err := s.monitorOf(row)
		if err != nil {
			// One unreadable row must not hide the other monitors.
			slog.Error("failed to read a monitor's settings; leaving it out", "monitor_id", id, "workspace_id", who.WorkspaceID, "error", err)
			continue
		}
		list = append(list, m)
	}
	return list, s.addPingURLs(ctx, who, list)
}

func (s *Service) monitorOf(row db.MonitorsByIDRow) (m Monitor, err error) {
	m = Monitor{ID: row.ID, CreatedAt: row.CreatedAt.UTC(), UpdatedAt: row.UpdatedAt.UTC()}
	m.Spec, err = s.MonitorCache.Open(row.Spec, row.Paused, row.ChannelIds, row.ParentIds)
	if err != nil {
		return m, err
	}
	fields.Mask(&m.Spec)
	if err := pack.Unmarshal(row.Status, &m.Status); err != nil {
		// The evaluator rebuilds it with the next result or ping.
		slog.Error("failed to read a monitor's status; showing it as unknown", "monitor_id", m.ID, "error", err)
		m.Status = monitor.NewStatus(monitor.At(row.UpdatedAt))
		m.Status.State = monitor.Unknown
	}
	if m.Status.Incident {
		m.IncidentID = db.OrZero(row.IncidentID)
	}
	return m, nil
}

// entries loads the workspace's monitors with their secrets, the deleted ones too.
func (s *Service) entries(ctx context.Context, q *db.Queries, who actor.Actor, ids []uuid.UUID) ([]*monitorcache.Entry, error) {
	own, err := q.MonitorIDsIn(ctx, who.WorkspaceID, ids)
	if err != nil {
		return nil, fmt.Errorf("find the workspace's monitors: %w", err)
	}
	return s.MonitorCache.Read(ctx, q, own)
}

// unmask puts back the secrets that spec leaves masked, from the monitor that it was read from, if any.
func (s *Service) unmask(ctx context.Context, who actor.Actor, spec *monitor.Spec, from uuid.UUID) error {
	if from == uuid.Nil {
		return fields.Unmask(spec, nil)
	}
	stored, err := s.entries(ctx, s.Store.Queries, who, []uuid.UUID{from})
	if err != nil {
		return err
	}
	if len(stored) == 0 {
		return errNotFound
	}
	return fields.Unmask(spec, &stored[0].Spec)
}
