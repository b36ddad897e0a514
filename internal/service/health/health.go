// Package health says how the instance itself is doing.
package health

import (
	"context"
	"fmt"
	"sync"
	"time"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/lib/version"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/scheduler"
)

const (
	// Anyone may ask, so a report is reused.
	reportLife   = time.Second
	partTimeout  = 2 * time.Second
	schedulerLag = 5 * time.Second
)

// The states of a part and of the whole.
const (
	OK       = "ok"
	Degraded = "degraded"
	Down     = "down"
	// Overloaded is checks being held back, because results or a worker's CPUs have fallen behind.
	Overloaded = "overloaded"
)

// Report is the response of /health.
type Report struct {
	// Status is Down without PostgreSQL, and Degraded without any other part.
	Status  string `json:"status"`
	Version string `json:"version"`
	Parts   Parts  `json:"parts"`

	Monitors       int64 `json:"monitors"`
	Workers        int64 `json:"workers"`
	QueueDepth     int   `json:"queue_depth"`
	PendingAlerts  int64 `json:"pending_alerts"`
	WaitingResults int64 `json:"waiting_results"`
}

// Parts are each OK or Down; the scheduler can also be Overloaded.
type Parts struct {
	Postgres   string `json:"postgres"`
	ClickHouse string `json:"clickhouse"`
	Scheduler  string `json:"scheduler"`
}

// Service makes reports.
type Service struct {
	store   *db.Store
	metrics *metrics.Store

	mu     sync.Mutex
	last   Report
	lastAt time.Time
}

// New returns a service that watches both databases.
func New(store *db.Store, metrics *metrics.Store) *Service {
	return &Service{store: store, metrics: metrics}
}

// Report is at most a second old.
func (s *Service) Report(ctx context.Context) Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.store.Now().Sub(s.lastAt) >= reportLife {
		s.last = s.measure(ctx)
		s.lastAt = s.store.Now()
	}
	return s.last
}

func (s *Service) measure(ctx context.Context) Report {
	ctx, cancel := context.WithTimeout(ctx, partTimeout)
	defer cancel()
	r := Report{Status: Down, Version: version.String(), Parts: Parts{Postgres: Down, ClickHouse: Down, Scheduler: Down}}
	clickHouse := make(chan error, 1)
	go func() { clickHouse <- s.metrics.Ping(ctx) }()
	postgres := s.count(ctx, &r)
	if <-clickHouse == nil {
		r.Parts.ClickHouse = OK
	}
	if postgres == nil {
		r.Status = Degraded
		r.Parts.Postgres = OK
	}
	if r.Parts == (Parts{Postgres: OK, ClickHouse: OK, Scheduler: OK}) {
		r.Status = OK
	}
	return r
}

func (s *Service) count(ctx context.Context, r *Report) error {
	now := s.store.Now()
	counts, err := s.store.InstanceCounts(ctx, now.Add(-locations.LiveFor))
	if err != nil {
		return fmt.Errorf("read instance counts: %w", err)
	}
	r.Monitors = counts.Monitors
	r.Workers = counts.Workers
	r.PendingAlerts = counts.PendingAlerts
	if now.Sub(time.Unix(counts.ClaimedUntil, 0)) < schedulerLag {
		r.Parts.Scheduler = OK
	}
	backlog, err := scheduler.Overloaded(ctx, s.store)
	if err != nil {
		return err
	}
	resultsBehind := backlog && r.Workers > 0
	if resultsBehind || counts.Overloaded {
		r.Parts.Scheduler = Overloaded
	}
	depths, err := s.store.QueueDepths(ctx)
	if err != nil {
		return fmt.Errorf("read queue depths: %w", err)
	}
	for _, depth := range depths {
		r.QueueDepth += depth
	}
	r.WaitingResults, err = s.store.CountUnrecorded(ctx)
	return err
}
