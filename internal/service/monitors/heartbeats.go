package monitors

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/monitorcache"
)

// Heartbeats is what package heartbeats, which builds on this one, adds to monitors of its type.
type Heartbeats interface {
	Keep(ctx context.Context, tx *db.Tx, entries []*monitorcache.Entry) error
	PingURLs(ctx context.Context, who actor.Actor, ids []uuid.UUID) (map[uuid.UUID]string, error)
	Results(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery) (db.Page[monitor.Result], error)
}

func (s *Service) keepHeartbeats(ctx context.Context, tx *db.Tx, who actor.Actor, entries []*monitorcache.Entry) error {
	beats := slices.DeleteFunc(slices.Clone(entries), func(e *monitorcache.Entry) bool { return e.Spec.Polled() })
	if len(beats) == 0 {
		return nil
	}
	for _, entry := range beats {
		entry.Reach = monitorcache.ReachOf(who.Operator)
	}
	return s.Heartbeats.Keep(ctx, tx, beats)
}

func (s *Service) addPingURLs(ctx context.Context, who actor.Actor, list []Monitor) error {
	var ids []uuid.UUID
	for i := range list {
		if !list[i].Spec.Polled() {
			ids = append(ids, list[i].ID)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	urls, err := s.Heartbeats.PingURLs(ctx, who, ids)
	for i := range list {
		list[i].PingURL = urls[list[i].ID]
	}
	return err
}

// nameHeartbeat tells apart heartbeats without a name, which have no target to go by.
func nameHeartbeat(e *monitorcache.Entry) {
	if strings.EqualFold(strings.TrimSpace(e.Spec.Type), monitor.TypeHeartbeat) && text.Line(e.Spec.Name) == "" {
		e.Spec.Name = "Heartbeat " + e.ID.String()[28:]
	}
}
