package heartbeats

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/pack"
)

const (
	// A backlog is applied in large steps, in which pings to one heartbeat share a state write.
	maxApplyPings = 30_000
	maxApplyBytes = 32 << 20
	applyTimeout  = 25 * time.Second
)

// Apply returns once every ping that is committed has been applied, which otherwise happens by itself a moment later.
func (s *Service) Apply(ctx context.Context) (err error) {
	for more := true; more && err == nil; {
		more, err = s.applyBatches(ctx)
	}
	return err
}

// applyBatches applies the oldest committed pings. Processes take turns, so pings keep their order.
func (s *Service) applyBatches(ctx context.Context) (more bool, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		if err := tx.LockPingBatches(ctx, int64(db.LockPings)); err != nil {
			return fmt.Errorf("lock ping batches: %w", err)
		}
		rows, err := tx.TakePingBatches(ctx, maxApplyPings, maxApplyBytes)
		if err != nil {
			return fmt.Errorf("take ping batches: %w", err)
		}
		if len(rows) == 0 {
			return nil
		}
		pings, full := unpack(rows)
		more = full
		b := newBatch(tx)
		return b.save(ctx, s.evaluator.Update(ctx, tx, slices.Collect(maps.Keys(pings)), b.each(func(h *beat) {
			for _, ping := range pings[h.ID] {
				ping.Filter(h.Spec.Heartbeat)
				if seen, shows := h.take(ping); shows {
					h.observe(seen)
				}
			}
			h.announce()
		})))
	})
	return more, err
}

// unpack sorts the pings by heartbeat, and reports whether they are as many as one step takes.
func unpack(rows []db.TakePingBatchesRow) (pings map[uuid.UUID][]*heartbeat.Ping, full bool) {
	slices.SortFunc(rows, func(a, b db.TakePingBatchesRow) int { return cmp.Compare(a.ID, b.ID) })
	pings = map[uuid.UUID][]*heartbeat.Ping{}
	count := 0
	size := 0
	for _, row := range rows {
		var arrivals []arrival
		if err := pack.Unmarshal(row.Packed, &arrivals); err != nil {
			slog.Error("a batch of pings cannot be read, and is dropped", "error", err)
		}
		for i := range arrivals {
			a := &arrivals[i]
			pings[a.MonitorID] = append(pings[a.MonitorID], &a.Ping)
		}
		count = count + len(arrivals)
		size = size + len(row.Packed)
	}
	return pings, count >= maxApplyPings || size >= maxApplyBytes
}

// applier applies pings in the background, one pass at a time. What it fails to apply is left to the sweep.
type applier struct {
	apply func(context.Context) (more bool, err error)
	pause func() time.Duration

	mu      sync.Mutex
	next    chan struct{}
	running bool
}

// request returns a channel that closes after a pass that begins later than this call.
func (a *applier) request() <-chan struct{} {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.next == nil {
		a.next = make(chan struct{})
	}
	if !a.running {
		a.running = true
		go a.run()
	}
	return a.next
}

func (a *applier) run() {
	for {
		a.mu.Lock()
		done := a.next
		a.next = nil
		a.running = done != nil
		a.mu.Unlock()
		if done == nil {
			return
		}
		ctx, cancel := context.WithTimeout(context.Background(), applyTimeout)
		more, err := a.apply(ctx)
		cancel()
		close(done)
		switch {
		case err != nil:
			slog.Warn("pings are stored, but cannot be applied yet", "error", err)
		case more:
			a.request()
			continue
		}
		time.Sleep(a.pause())
	}
}
