package heartbeats

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/probe"
)

const maxPulledBytes = 1 << 20

// QueuePull keeps slow URLs from holding up other jobs.
const QueuePull = "pull"

// PullTask asks for one read of a heartbeat's URL.
type PullTask struct {
	MonitorID uuid.UUID `json:"monitor_id"`
	Version   int32     `json:"version"`
}

// Kind names the job.
func (PullTask) Kind() string { return "pull" }

// Queue names the job's queue.
func (PullTask) Queue() string { return QueuePull }

// Pull reads the URL and judges the heartbeat by what it says.
func (s *Service) Pull(ctx context.Context, task PullTask) error {
	entries, err := s.catalog.Get(ctx, s.store.Queries, []monitorcache.Ref{{ID: task.MonitorID, Version: task.Version}})
	if err != nil {
		return err
	}
	if entries[0] == nil || entries[0].Version != task.Version {
		return nil // the edit has set the sweep afresh
	}
	pull := entries[0].Spec.Heartbeat.Pull
	at := monitor.At(s.store.Now())
	var report heartbeat.Report
	page, failure := s.prober.Fetch(ctx, probe.FetchRequest{
		URL:      pull.URL,
		Headers:  pull.Headers,
		Reach:    entries[0].Reach,
		MaxBytes: maxPulledBytes,
	})
	if failure == nil {
		report, failure = heartbeat.ReadReport(pull, page)
	} else if fetch, ok := errors.AsType[*probe.FetchError](failure); ok && fetch.Inconclusive {
		return nil // our own trouble; the sweep asks again
	}
	return s.store.InTx(ctx, func(tx *db.Tx) error {
		b := newBatch(tx)
		return b.save(ctx, s.evaluator.Update(ctx, tx, []uuid.UUID{task.MonitorID}, b.each(func(h *beat) {
			if h.Version == task.Version {
				h.pulled(at, report, failure)
			}
		})))
	})
}

// pulled shows only the outcome of both steps, since a reply may be new to us and yet overdue.
func (h *beat) pulled(at monitor.Instant, report heartbeat.Report, failure error) {
	seen := h.Status.Observed
	shows := false
	if ping := h.tracker.Pulled(&h.plan, at, report, failure); ping != nil {
		seen, shows = h.take(ping)
	}
	// A hybrid that still has nothing goes back to the sweep, which knows what pings may have been lost.
	if shows || h.plan.Mode == monitor.ModePull {
		if later, judged := h.judge(seen.State, at, nil); judged && (!shows || seen.State != monitor.Down) {
			seen = later
			shows = true
		}
	}
	if shows {
		h.observe(seen)
	}
	h.announce()
}
