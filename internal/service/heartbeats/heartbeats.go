// Package heartbeats takes pings, judges deadlines and keeps ping URLs.
//
// Pings that arrive together are committed as one row and answered; they are
// applied to their heartbeats just after. The sweep judges no later time than
// the one up to which every ping is known to be applied.
package heartbeats

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/probe"
	"stillup/internal/service/monitors"
)

// TopicTokens is for a workspace in which a token or the ping key was replaced.
const TopicTokens db.Topic = "ping_tokens"

// Service is the operations.
type Service struct {
	store     *db.Store
	box       *secret.Box
	monitors  *monitors.Service
	catalog   *monitorcache.Cache
	evaluator *evaluator.Evaluator
	prober    *probe.Prober
	url       string

	directory *directory
	intake    *intake
}

// New returns the operations, and has the monitors' own keep heartbeats in step.
func New(of *monitors.Service, url string) *Service {
	s := &Service{
		store:     of.Store,
		box:       of.Box,
		monitors:  of,
		catalog:   of.MonitorCache,
		evaluator: of.Evaluator,
		prober:    of.Prober,
		url:       url,
	}
	s.directory, s.intake = newDirectory(s.store), newIntake(s)
	of.Heartbeats = s
	return s
}

// TrackerOf reads what a heartbeat's status remembers of its pings.
func TrackerOf(status *monitor.Status) (tracker heartbeat.Tracker, err error) {
	if len(status.Tracker) > 0 {
		err = pack.Unmarshal(status.Tracker, &tracker)
	}
	return tracker, err
}

// Keep brings heartbeats in step with the settings that the transaction has just written.
func (s *Service) Keep(ctx context.Context, tx *db.Tx, entries []*monitorcache.Entry) error {
	var p db.SaveHeartbeatsParams
	for _, e := range entries {
		hash, sealed := s.seal(uuid.NewString())
		p.Ids = append(p.Ids, e.ID)
		p.WorkspaceIds = append(p.WorkspaceIds, e.WorkspaceID)
		p.TokenHashes = append(p.TokenHashes, hash)
		p.Tokens = append(p.Tokens, sealed)
		p.Slugs = append(p.Slugs, e.Spec.Heartbeat.Slug)
		p.PullOnlies = append(p.PullOnlies, e.Spec.Heartbeat.Mode == monitor.ModePull)
	}
	if err := tx.SaveHeartbeats(ctx, p); err != nil {
		return fmt.Errorf("save heartbeats: %w", err)
	}
	b := newBatch(tx)
	err := s.evaluator.UpdateEntries(ctx, tx, entries, b.each(func(h *beat) {
		h.tracker.Replan(&h.plan, !h.Active(), b.now)
		if h.Status.Observed.State == monitor.Late && h.tracker.Due > b.now {
			h.Status.Observe(monitor.Observation{State: monitor.Up, Since: b.now})
		}
	}))
	return b.save(ctx, err)
}
