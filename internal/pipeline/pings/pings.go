// Package pings is the pipeline of heartbeats: it stores pings, evaluates them and checks deadlines.
//
// A web process commits the pings that arrive together as one row, and a River
// job evaluates them a moment later. Deadlines are checked only up to the time
// by which every ping is known to be evaluated.
package pings

import (
	"context"
	"fmt"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/probe"
)

// Processor turns stored pings, and missing ones, into the states of heartbeats.
type Processor struct {
	store     *db.Store
	cache     *monitorcache.Cache
	evaluator *evaluator.Evaluator
	prober    *probe.Prober
}

// NewProcessor returns a processor. It fetches the URLs of pulled heartbeats with prober.
func NewProcessor(store *db.Store, cache *monitorcache.Cache, evaluator *evaluator.Evaluator, prober *probe.Prober) *Processor {
	return &Processor{store: store, cache: cache, evaluator: evaluator, prober: prober}
}

// TrackerOf reads what a heartbeat's status remembers of its pings.
func TrackerOf(status *monitor.Status) (heartbeat.Tracker, error) {
	var tracker heartbeat.Tracker
	if len(status.Tracker) == 0 {
		return tracker, nil
	}
	if err := pack.Unmarshal(status.Tracker, &tracker); err != nil {
		return heartbeat.Tracker{}, fmt.Errorf("decode the heartbeat's tracker: %w", err)
	}
	return tracker, nil
}

// Replan moves the deadlines of heartbeats whose settings the transaction has just written.
func (p *Processor) Replan(ctx context.Context, tx *db.Tx, entries []*monitorcache.Entry) error {
	b := newBatch(tx)
	b.replanning = true
	err := p.evaluator.UpdateEntries(ctx, tx, entries, b.each(ctx, func(h *lockedHeartbeat) {
		h.tracker.Replan(&h.plan, !h.Active(), b.now)
		if h.Status.Observed.State == monitor.Late && h.tracker.Due > b.now {
			h.Status.Observe(monitor.Observation{State: monitor.Up, Since: b.now})
		}
	}))
	if err != nil {
		return err
	}
	return b.save(ctx)
}
