package pings

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/pack"
)

// A backlog is evaluated in large steps, in which the pings of one heartbeat share a state write.
const (
	maxStepPings = 30_000
	maxStepBytes = 32 << 20
)

// A step above this size may outlast a brief transaction on a busy machine, and would then never finish.
const maxBriefStepBytes = 256 << 10

// topicEvaluated announces the receipt of an EvaluateTask that has finished.
const topicEvaluated db.Topic = "pings_evaluated"

// EvaluateTask asks a worker to evaluate the stored pings now.
type EvaluateTask struct {
	// Receipt is announced when that is done, to the web process that waits for it.
	Receipt uuid.UUID `json:"receipt"`
}

// Kind names the job.
func (EvaluateTask) Kind() string { return "evaluate_pings" }

// Queue names the job's queue.
func (EvaluateTask) Queue() string { return db.QueuePeriodic }

// SingleAttempt leaves pings that could not be evaluated to the periodic job.
func (EvaluateTask) SingleAttempt() {}

// Evaluate returns once every ping that was stored before the call has been evaluated.
func (p *Processor) Evaluate(ctx context.Context) error {
	return p.EvaluateFor(ctx, EvaluateTask{})
}

// EvaluateFor is Evaluate, and announces the task's receipt with its last commit.
func (p *Processor) EvaluateFor(ctx context.Context, task EvaluateTask) error {
	for more := true; more; {
		err := p.store.InBriefTx(ctx, func(tx *db.Tx) (err error) {
			more, err = p.evaluateOldest(ctx, tx)
			if !more && task.Receipt != uuid.Nil {
				tx.Announce(db.Change{Topic: topicEvaluated, IDs: []uuid.UUID{task.Receipt}})
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("evaluate pings: %w", err)
		}
	}
	return nil
}

// evaluateOldest takes one step. Processes take turns, so pings keep their order.
func (p *Processor) evaluateOldest(ctx context.Context, tx *db.Tx) (more bool, err error) {
	if err := tx.LockPingBatches(ctx, int64(db.LockPings)); err != nil {
		return false, fmt.Errorf("lock the stored pings: %w", err)
	}
	rows, err := tx.TakePingBatches(ctx, maxStepPings, maxStepBytes)
	if err != nil {
		return false, fmt.Errorf("take the stored pings: %w", err)
	}
	if len(rows) == 0 {
		return false, nil
	}
	size := 0
	for _, row := range rows {
		size += len(row.Packed)
	}
	if size > maxBriefStepBytes {
		if err := tx.Extend(ctx); err != nil {
			return false, err
		}
	}
	byHeartbeat, count := unpack(rows)
	full := count >= maxStepPings || size >= maxStepBytes
	return full, p.update(ctx, tx, slices.Collect(maps.Keys(byHeartbeat)), func(h *lockedHeartbeat) {
		for _, ping := range byHeartbeat[h.ID] {
			ping.Filter(h.Spec.Heartbeat)
			if seen, observed := h.take(ping); observed {
				h.observe(seen)
			}
		}
		h.announce()
	})
}

// unpack groups the pings by heartbeat, and counts them.
func unpack(rows []db.TakePingBatchesRow) (byHeartbeat map[uuid.UUID][]*heartbeat.Ping, count int) {
	slices.SortFunc(rows, func(a, b db.TakePingBatchesRow) int { return cmp.Compare(a.ID, b.ID) })
	byHeartbeat = map[uuid.UUID][]*heartbeat.Ping{}
	for _, row := range rows {
		var batch []storedPing
		if err := pack.Unmarshal(row.Packed, &batch); err != nil {
			slog.Error("failed to read a batch of pings; dropping it", "batch_id", row.ID, "error", err)
			continue
		}
		count += len(batch)
		for i := range batch {
			stored := &batch[i]
			byHeartbeat[stored.MonitorID] = append(byHeartbeat[stored.MonitorID], &stored.Ping)
		}
	}
	return byHeartbeat, count
}
