package pings

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/netguard"
	"stillup/internal/pipeline/evaluator"
)

const (
	// The log is trimmed once in this many pings.
	trimEvery = 25
	// How often the URL of a heartbeat outside the owner's workspace may be polled.
	tenantMinPoll = 15 * time.Second
)

// batch collects the writes of one transaction, so that each table takes one statement.
type batch struct {
	tx    *db.Tx
	now   monitor.Instant
	plans heartbeat.Plans
	// replanning is set for heartbeats whose settings the transaction has just written.
	replanning bool
	// err holds the failures inside the evaluator's callback, which cannot return them.
	err error

	log     []db.InsertPingsParams
	trims   []db.TrimPingsParams
	wakeIDs []uuid.UUID
	wakeAts []int64
}

func newBatch(tx *db.Tx) *batch {
	return &batch{tx: tx, now: monitor.At(tx.Now), plans: heartbeat.Plans{}}
}

// update locks the heartbeats, lets change alter each one, and stores all that follows.
func (p *Processor) update(ctx context.Context, tx *db.Tx, ids []uuid.UUID, change func(*lockedHeartbeat)) error {
	b := newBatch(tx)
	if err := p.evaluator.Update(ctx, tx, ids, b.each(ctx, change)); err != nil {
		return err
	}
	return b.save(ctx)
}

// lockedHeartbeat is one heartbeat whose state is locked for the rest of the transaction.
type lockedHeartbeat struct {
	*evaluator.Subject
	batch   *batch
	plan    heartbeat.Plan
	tracker heartbeat.Tracker
	// A rebuilt tracker does not know which wake-up is stored.
	rebuilt bool
}

// each adapts change to the evaluator.
func (b *batch) each(ctx context.Context, change func(*lockedHeartbeat)) func(*evaluator.Subject) {
	return func(subject *evaluator.Subject) {
		h := lockedHeartbeat{Subject: subject, batch: b, plan: b.plans.Of(&subject.Spec)}
		if subject.Reach == netguard.Public {
			h.plan.MinPoll = tenantMinPoll
		}
		if err := h.loadTracker(ctx); err != nil {
			b.err = errors.Join(b.err, err)
			return
		}
		change(&h)
		h.setWake()
		subject.Status.Tracker = b.pack(&h.tracker)
	}
}

// loadTracker rebuilds a tracker that is unreadable, or that was lost with an unreadable status.
// Skipping the heartbeat instead would ignore its pings and deadlines from then on.
func (h *lockedHeartbeat) loadTracker(ctx context.Context) error {
	tracker, err := TrackerOf(&h.Status)
	if err != nil {
		slog.Error("failed to read a heartbeat's tracker; rebuilding it from the ping log", "monitor_id", h.ID, "error", err)
		return h.rebuildTracker(ctx)
	}
	isNew := h.batch.replanning && h.Version == 1
	if len(h.Status.Tracker) == 0 && !isNew {
		return h.rebuildTracker(ctx)
	}
	h.tracker = tracker
	return nil
}

// rebuildTracker continues the numbering of the log, and expects the next ping one period after the last.
func (h *lockedHeartbeat) rebuildTracker(ctx context.Context) error {
	log, err := ReadLog(ctx, h.batch.tx.Queries, h.WorkspaceID, h.ID)
	if err != nil {
		return fmt.Errorf("rebuild the tracker of heartbeat %s: %w", h.ID, err)
	}
	h.tracker = heartbeat.Tracker{Paused: !h.Active()}
	h.rebuilt = true
	if len(log) == 0 {
		return nil
	}
	h.tracker.Pings = log[0].Number
	h.tracker.From = h.batch.now
	for _, entry := range log {
		if entry.Ends() {
			h.tracker.LastPing = entry.At
			h.tracker.From = entry.At
			break
		}
	}
	if h.Active() {
		h.tracker.Due = h.plan.DueAfter(h.tracker.From)
	}
	return nil
}

func (b *batch) pack(v any) []byte {
	packed, err := pack.Marshal(v)
	if err != nil {
		b.err = errors.Join(b.err, fmt.Errorf("encode %T: %w", v, err))
	}
	return packed
}

// setWake keeps an earlier wake-up that is still far off, so that frequent pings do not write to its index.
func (h *lockedHeartbeat) setWake() {
	b := h.batch
	current := h.tracker.WakeAt
	wanted := h.tracker.Wake(&h.plan, h.Status.Observed.State, b.now)
	farOff := wanted > current && current > b.now && current.Sub(b.now) > wanted.Sub(b.now)/2
	if farOff || (wanted == current && !h.rebuilt) {
		return
	}
	h.tracker.WakeAt = wanted
	b.wakeIDs = append(b.wakeIDs, h.ID)
	b.wakeAts = append(b.wakeAts, int64(wanted))
}

// take logs a filtered ping, and returns the state that it shows, if any.
func (h *lockedHeartbeat) take(ping *heartbeat.Ping) (seen monitor.Observation, observed bool) {
	b := h.batch
	seen, observed = h.tracker.Record(&h.plan, ping)
	if observed {
		result := ping.Result()
		if !result.OK() {
			result.Evidence = Readable(ping.Body[max(len(ping.Body)-evidenceBytes, 0):])
		}
		h.Status.Last = &result
		h.Evidence = result.Evidence
		h.Status.Remember(result.Verdict)
	}
	row := db.InsertPingsParams{MonitorID: h.ID, Number: h.tracker.Pings}
	if len(ping.Body) > 0 {
		row.Body = ping.Body
		ping.Body = nil
	}
	row.Ping = b.pack(ping)
	b.log = append(b.log, row)
	if row.Number > LogLength && row.Number%trimEvery == 0 {
		b.trims = append(b.trims, db.TrimPingsParams{MonitorID: h.ID, Number: row.Number - LogLength})
	}
	return seen, observed
}

func (h *lockedHeartbeat) observe(seen monitor.Observation) {
	before := h.Status.Observed
	if before.State == monitor.Down && seen.State == monitor.Degraded {
		seen.State = monitor.Down // only a success ends an outage
	}
	if before.State == monitor.Down && seen.State == monitor.Down && before.Reason != seen.Reason {
		h.Note(seen.Cause + ".")
	}
	h.Status.Observe(seen)
	h.Settle()
}

func (h *lockedHeartbeat) announce() {
	h.batch.tx.Announce(db.Change{Topic: db.TopicResults, Workspace: h.WorkspaceID, IDs: []uuid.UUID{h.ID}})
}

func (b *batch) save(ctx context.Context) error {
	if b.err != nil {
		return b.err
	}
	if len(b.log) > 0 {
		if _, err := b.tx.InsertPings(ctx, b.log); err != nil {
			return fmt.Errorf("add to the ping logs: %w", err)
		}
	}
	if len(b.trims) > 0 {
		if err := db.FirstError(b.tx.TrimPings(ctx, b.trims)); err != nil {
			return fmt.Errorf("trim the ping logs: %w", err)
		}
	}
	if len(b.wakeIDs) > 0 {
		if err := b.tx.SetHeartbeatWakes(ctx, b.wakeIDs, b.wakeAts); err != nil {
			return fmt.Errorf("save heartbeat deadlines: %w", err)
		}
	}
	return nil
}
