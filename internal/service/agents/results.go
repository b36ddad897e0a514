package agents

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"stillup/db"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/text"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
)

const (
	// A result from the future would make every real one look out of date.
	maxEarly = 5 * time.Second
	maxLate  = 7 * 24 * time.Hour

	maxCauseBytes    = 1 << 10
	maxEvidenceBytes = 2 << 10
	maxCheckTime     = 2 * checkspec.MaxTimeoutSeconds * time.Second
)

// Accept queues an agent's packed results for evaluation. An agent runs on the
// customer's machine, so only results that it could really have seen are accepted.
func (s *Service) Accept(ctx context.Context, from Agent, packed []byte) error {
	errBadBody := fault.Invalid("body", "must be up to %d packed results", checker.MaxBatch)
	var results []monitor.Result
	if err := pack.UnmarshalUntrusted(packed, &results); err != nil {
		return errBadBody
	}
	if len(results) > checker.MaxBatch {
		return errBadBody
	}
	refs := make([]monitorcache.Ref, len(results))
	for i, result := range results {
		refs[i] = monitorcache.Ref{ID: result.MonitorID, Version: result.Version}
	}
	entries, err := s.MonitorCache.Get(ctx, s.Store.Queries, refs)
	if err != nil {
		return fmt.Errorf("read the monitors of location %s: %w", from.id, err)
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		hash := sha256.Sum256(packed)
		inserted, err := tx.NoteAgentBatch(ctx, from.id, hash[:])
		if err != nil {
			return fmt.Errorf("record a batch of location %s: %w", from.id, err)
		}
		if inserted == 0 {
			return nil // The agent has sent this batch before.
		}
		var task evaluator.Task
		for i, result := range results {
			if from.checks(entries[i]) && plausible(result, monitor.At(tx.Now)) {
				task.Results = append(task.Results, from.sanitize(result))
			}
		}
		if len(task.Results) > 0 {
			tx.Enqueue(task)
		}
		return nil
	})
}

// checks reports whether the monitor is assigned to this agent.
func (a Agent) checks(entry *monitorcache.Entry) bool {
	return entry != nil && entry.WorkspaceID == a.workspace && slices.Contains(entry.Spec.Locations, a.name)
}

func plausible(result monitor.Result, now monitor.Instant) bool {
	recent := func(at monitor.Instant) bool { return at <= now.Add(maxEarly) && at >= now.Add(-maxLate) }
	knownVerdict := result.Verdict >= monitor.Good && result.Verdict <= monitor.Abstained
	return knownVerdict && recent(result.Run) && recent(result.CheckedAt)
}

// sanitize attributes a result to the agent and clamps its values to what can be stored.
func (a Agent) sanitize(result monitor.Result) monitor.Result {
	result.WorkspaceID = a.workspace
	result.Location = a.name
	result.StatusCode = min(max(result.StatusCode, 0), 999)
	result.Error = text.CutBytes(text.Storable(result.Error), maxCauseBytes)
	result.Evidence = text.CutBytes(text.Storable(result.Evidence), maxEvidenceBytes)
	for _, timing := range []*time.Duration{&result.Duration, &result.DNS, &result.Connect, &result.TLS, &result.FirstByte, &result.Transfer} {
		*timing = min(max(*timing, 0), maxCheckTime)
	}
	latest := monitor.At(time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC))
	for _, at := range []*monitor.Instant{&result.CertNotBefore, &result.CertExpiresAt, &result.DomainExpiresAt} {
		*at = min(max(*at, 0), latest)
	}
	return result
}
