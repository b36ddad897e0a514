// Package operator is what the instance's operators can see and do across workspaces.
package operator

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/channels"
	"stillup/internal/service/health"
	"stillup/internal/service/monitors"
)

// Service is every operation that spans workspaces.
type Service struct {
	Store    *db.Store
	Channels *channels.Service
	Health   *health.Service
	Monitors *monitors.Service
}

// Require refuses all but the owner and admins of the workspace that owns the instance.
func Require(who actor.Actor) error {
	if !who.Operates() {
		return fault.Forbidden("only the operators of this instance can do this")
	}
	return nil
}

// Queue is the jobs of one queue that wait for a worker.
type Queue struct {
	Name  string
	Depth int
	Wait  time.Duration
}

// Worker is a live worker process.
type Worker struct {
	ID       uuid.UUID
	Location string
	SeenAt   time.Time
	checker.Stats
}

// Overview is the health and load of the instance.
type Overview struct {
	health.Report
	db.TenantCountsRow
	Queues    []Queue
	Processes []Worker
	// Deliveries counts the alerts of the last hour by their status.
	Deliveries []db.RecentDeliveriesRow
	// AlertWait is the age of the oldest alert that is still to be delivered.
	AlertWait time.Duration
}

// Overview is also open to the API keys of the operator's workspace, which only its admins can make.
func (s *Service) Overview(ctx context.Context, who actor.Actor) (overview Overview, err error) {
	isOperatorKey := who.UserID == uuid.Nil && who.Operator
	if !isOperatorKey {
		if err := Require(who); err != nil {
			return overview, err
		}
	}
	now := s.Store.Now()
	overview.Report = s.Health.Report(ctx)
	overview.TenantCountsRow, err = s.Store.TenantCounts(ctx)
	if err != nil {
		return overview, fmt.Errorf("count workspaces, accounts and monitors: %w", err)
	}
	overview.Processes, err = s.workers(ctx, now)
	if err != nil {
		return overview, err
	}
	overview.Queues, err = s.queues(ctx)
	if err != nil {
		return overview, err
	}
	overview.Deliveries, err = s.Store.RecentDeliveries(ctx, firstIDAt(now.Add(-time.Hour)))
	if err != nil {
		return overview, fmt.Errorf("read recent deliveries: %w", err)
	}
	oldest, err := s.Store.OldestPendingDelivery(ctx, now)
	if err != nil {
		return overview, fmt.Errorf("read the oldest pending delivery: %w", err)
	}
	overview.AlertWait = max(now.Sub(oldest), 0).Round(time.Millisecond)
	return overview, nil
}

// firstIDAt is below every version 7 id that is made from t on.
func firstIDAt(t time.Time) (id uuid.UUID) {
	for i := range 6 {
		id[i] = byte(t.UnixMilli() >> (40 - 8*i))
	}
	return id
}

func (s *Service) workers(ctx context.Context, now time.Time) ([]Worker, error) {
	rows, err := s.Store.LiveWorkers(ctx, now.Add(-locations.LiveFor))
	if err != nil {
		return nil, fmt.Errorf("read live workers: %w", err)
	}
	workers := make([]Worker, len(rows))
	for i, row := range rows {
		workers[i] = Worker{ID: row.ID, Location: row.Location, SeenAt: row.LastSeenAt}
		if err := json.Unmarshal(row.Figures, &workers[i].Stats); err != nil {
			return nil, fmt.Errorf("decode the statistics of worker %s: %w", row.ID, err)
		}
	}
	return workers, nil
}

// queues includes the fixed queues even while they are empty, so that their series do not come and go.
func (s *Service) queues(ctx context.Context) ([]Queue, error) {
	depths, err := s.Store.QueueDepths(ctx)
	if err != nil {
		return nil, fmt.Errorf("read queue depths: %w", err)
	}
	for _, name := range []string{db.QueuePeriodic, db.QueueDefault, db.QueueBulk, db.QueueEvaluate, db.QueueNotify} {
		depths[name] += 0
	}
	var queues []Queue
	for _, name := range slices.Sorted(maps.Keys(depths)) {
		queue := Queue{Name: name, Depth: depths[name]}
		queue.Wait, err = s.Store.QueueWait(ctx, name)
		if err != nil {
			return nil, fmt.Errorf("read the wait of queue %s: %w", name, err)
		}
		queues = append(queues, queue)
	}
	return queues, nil
}

// SetSignUp takes "open" or "invite", or "" to follow STILLUP_SIGNUP again.
func (s *Service) SetSignUp(ctx context.Context, who actor.Actor, mode string) error {
	if err := Require(who); err != nil {
		return err
	}
	inviteOnly, known := map[string]*bool{"": nil, "open": new(false), "invite": new(true)}[mode]
	if !known {
		return fault.Invalid("mode", "must be open or invite")
	}
	if err := s.Store.SetInviteOnly(ctx, inviteOnly); err != nil {
		return fmt.Errorf("save the sign-up mode: %w", err)
	}
	return nil
}

// SignUp is the mode as SetSignUp takes it.
func (s *Service) SignUp(ctx context.Context, who actor.Actor) (string, error) {
	if err := Require(who); err != nil {
		return "", err
	}
	inviteOnly, err := s.Store.InviteOnly(ctx)
	switch {
	case err != nil:
		return "", fmt.Errorf("read the sign-up mode: %w", err)
	case inviteOnly == nil:
		return "", nil
	case *inviteOnly:
		return "invite", nil
	}
	return "open", nil
}
