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
	"stillup/internal/pipeline/pings"
)

// updateHeartbeats gives the heartbeats among the entries their tokens and deadlines.
func (s *Service) updateHeartbeats(ctx context.Context, tx *db.Tx, who actor.Actor, entries []*monitorcache.Entry) error {
	heartbeats := slices.DeleteFunc(slices.Clone(entries), func(e *monitorcache.Entry) bool { return e.Spec.Polled() })
	if len(heartbeats) == 0 {
		return nil
	}
	for _, entry := range heartbeats {
		entry.Reach = monitorcache.ReachOf(who.Operator)
	}
	if err := s.PingTokens.Register(ctx, tx, heartbeats); err != nil {
		return err
	}
	return s.Pings.Replan(ctx, tx, heartbeats)
}

// addPingURLs adds none for a viewer, since whoever has the URL can change the state.
func (s *Service) addPingURLs(ctx context.Context, who actor.Actor, list []Monitor) error {
	var ids []uuid.UUID
	for i := range list {
		if !list[i].Spec.Polled() {
			ids = append(ids, list[i].ID)
		}
	}
	if len(ids) == 0 || !who.Can(actor.Member) {
		return nil
	}
	urls, err := s.PingTokens.URLs(ctx, who.WorkspaceID, ids)
	if err != nil {
		return err
	}
	for i := range list {
		list[i].PingURL = urls[list[i].ID]
	}
	return nil
}

func (s *Service) heartbeatResults(ctx context.Context, who actor.Actor, id uuid.UUID, q metrics.ResultsQuery) (db.Page[monitor.Result], error) {
	log, err := pings.ReadLog(ctx, s.Store.Queries, who.WorkspaceID, id)
	if err != nil {
		return db.Page[monitor.Result]{}, err
	}
	return pings.ResultsOf(log, q)
}

// nameHeartbeat tells apart heartbeats without a name, which have no target to go by.
func nameHeartbeat(e *monitorcache.Entry) {
	if strings.EqualFold(strings.TrimSpace(e.Spec.Type), monitor.TypeHeartbeat) && text.Line(e.Spec.Name) == "" {
		e.Spec.Name = "Heartbeat " + e.ID.String()[28:]
	}
}
