package heartbeats

import (
	"cmp"
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/text"
	"stillup/internal/netguard"
	"stillup/internal/pipeline/evaluator"
)

const (
	// KeptPings is how many pings each heartbeat's log shows.
	KeptPings = 100
	// The log is cut back at every so many pings, not at each.
	trimEvery     = 25
	evidenceBytes = 2000
	// How often the URL of a heartbeat outside the owner's workspace may be polled.
	tenantMinPoll = 15 * time.Second
)

// batch collects the writes of one transaction, so that each table takes one statement.
type batch struct {
	tx    *db.Tx
	now   monitor.Instant
	plans heartbeat.Plans
	err   error

	log     []db.InsertPingsParams
	trims   []db.TrimPingsParams
	wakeIDs []uuid.UUID
	wakeAts []int64
}

func newBatch(tx *db.Tx) *batch {
	return &batch{tx: tx, now: monitor.At(tx.Now), plans: heartbeat.Plans{}}
}

// beat is one heartbeat whose state is locked.
type beat struct {
	*evaluator.Subject
	batch   *batch
	plan    heartbeat.Plan
	tracker heartbeat.Tracker
}

// each adapts change to the evaluator.
func (b *batch) each(change func(*beat)) func(*evaluator.Subject) {
	return func(subject *evaluator.Subject) {
		h := beat{Subject: subject, batch: b, plan: b.plans.Of(&subject.Spec)}
		if subject.Reach == netguard.Public {
			h.plan.MinPoll = tenantMinPoll
		}
		var err error
		h.tracker, err = TrackerOf(&subject.Status)
		if err != nil {
			// One unreadable row must not stop the pings of the others.
			slog.Error("a heartbeat's state cannot be read", "monitor", subject.ID, "error", err)
			return
		}
		change(&h)
		h.setWake()
		subject.Status.Tracker = b.pack(&h.tracker)
	}
}

func (b *batch) pack(v any) []byte {
	packed, err := pack.Marshal(v)
	b.err = cmp.Or(b.err, err)
	return packed
}

// setWake leaves an earlier wake-up that is still far off, so that frequent pings write no index.
func (h *beat) setWake() {
	b := h.batch
	set := h.tracker.WakeAt
	wake := h.tracker.Wake(&h.plan, h.Status.Observed.State, b.now)
	if wake == set || wake > set && set > b.now && set.Sub(b.now) > wake.Sub(b.now)/2 {
		return
	}
	h.tracker.WakeAt = wake
	b.wakeIDs = append(b.wakeIDs, h.ID)
	b.wakeAts = append(b.wakeAts, int64(wake))
}

// take logs a filtered ping, and returns what it shows.
func (h *beat) take(p *heartbeat.Ping) (seen monitor.Observation, shows bool) {
	b := h.batch
	seen, shows = h.tracker.Take(&h.plan, p)
	if shows {
		result := p.Result()
		if !result.OK() {
			result.Evidence = Readable(p.Body[max(len(p.Body)-evidenceBytes, 0):])
		}
		h.Status.Last = &result
		h.Evidence = result.Evidence
		h.Status.Remember(result.Verdict)
	}
	row := db.InsertPingsParams{MonitorID: h.ID, Number: h.tracker.Pings}
	if len(p.Body) > 0 {
		row.Body, p.Body = p.Body, nil
	}
	row.Ping = b.pack(p)
	b.log = append(b.log, row)
	if row.Number > KeptPings && row.Number%trimEvery == 0 {
		b.trims = append(b.trims, db.TrimPingsParams{MonitorID: h.ID, Number: row.Number - KeptPings})
	}
	return seen, shows
}

func (h *beat) observe(seen monitor.Observation) {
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

func (h *beat) announce() {
	h.batch.tx.Announce(db.Change{Topic: db.TopicResults, Workspace: h.WorkspaceID, IDs: []uuid.UUID{h.ID}})
}

// save passes on an earlier error.
func (b *batch) save(ctx context.Context, err error) error {
	err = cmp.Or(err, b.err)
	if err == nil && len(b.log) > 0 {
		_, err = b.tx.InsertPings(ctx, b.log)
	}
	if err == nil && len(b.trims) > 0 {
		err = db.FirstError(b.tx.TrimPings(ctx, b.trims))
	}
	if err == nil && len(b.wakeIDs) > 0 {
		err = b.tx.SetHeartbeatWakes(ctx, b.wakeIDs, b.wakeAts)
	}
	return err
}

// Readable makes a job's output, which may be binary, fit to show and store as text.
func Readable(output []byte) string { return strings.TrimSpace(text.Storable(string(output))) }
