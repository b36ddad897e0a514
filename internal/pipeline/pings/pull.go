package pings

import (
	"context"
	"errors"
	"fmt"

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

// SingleAttempt leaves it to CheckDeadlines to ask again for a read that never came back.
func (PullTask) SingleAttempt() {}

// Pull fetches the heartbeat's URL and evaluates the response.
func (p *Processor) Pull(ctx context.Context, task PullTask) error {
	entries, err := p.cache.Get(ctx, p.store.Queries, []monitorcache.Ref{{ID: task.MonitorID, Version: task.Version}})
	if err != nil {
		return err
	}
	entry := entries[0]
	if entry == nil || entry.Version != task.Version {
		return nil // the edit has set a new deadline
	}
	at := monitor.At(p.store.Now())
	report, failure := p.fetchReport(ctx, entry)
	if fetchErr, ok := errors.AsType[*probe.FetchError](failure); ok && fetchErr.Inconclusive {
		// The failure is ours, so it must not count against the heartbeat.
		return fmt.Errorf("fetch the URL: %w", failure)
	}
	return p.store.InTx(ctx, func(tx *db.Tx) error {
		return p.update(ctx, tx, []uuid.UUID{task.MonitorID}, func(h *lockedHeartbeat) {
			if h.Version == task.Version {
				h.pulled(at, report, failure)
			}
		})
	})
}

// fetchReport's error is shown to the user as the reason why the pull failed.
func (p *Processor) fetchReport(ctx context.Context, entry *monitorcache.Entry) (heartbeat.Report, error) {
	pull := entry.Spec.Heartbeat.Pull
	page, err := p.prober.Fetch(ctx, probe.FetchRequest{URL: pull.URL, Headers: pull.Headers, Reach: entry.Reach, MaxBytes: maxPulledBytes})
	if err != nil {
		return heartbeat.Report{}, err
	}
	return heartbeat.ReadReport(pull, page)
}

// pulled observes only the outcome of both steps, since a reported run may be new to us and yet overdue.
func (h *lockedHeartbeat) pulled(at monitor.Instant, report heartbeat.Report, failure error) {
	seen := h.Status.Observed
	observed := false
	if ping := h.tracker.Pulled(&h.plan, at, report, failure); ping != nil {
		seen, observed = h.take(ping)
	}
	// A hybrid that still has nothing goes back to CheckDeadlines, which knows what pings may have been lost.
	if observed || h.plan.Mode == monitor.ModePull {
		reportedFailure := observed && seen.State == monitor.Down
		later, judged := h.judge(seen.State, at, nil)
		if judged && !reportedFailure {
			seen = later
			observed = true
		}
	}
	if observed {
		h.observe(seen)
	}
	h.announce()
}
