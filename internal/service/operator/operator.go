// Package operator is what those who run the instance can see and do across workspaces.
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

// Service is the operations.
type Service struct {
	Store    *db.Store
	Channels *channels.Service
	Health   *health.Service
	Monitors *monitors.Service
}

// Require refuses all but the owner and admins of the workspace that owns the instance.
func Require(who actor.Actor) error {
	if !who.Operates() {
		return fault.Forbidden("this is for those who operate the instance")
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

// Overview is how the instance is doing.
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
func (s *Service) Overview(ctx context.Context, who actor.Actor) (c Overview, err error) {
	if isKey := who.UserID == uuid.Nil; !isKey || !who.Operator {
		if err := Require(who); err != nil {
			return c, err
		}
	}
	now := s.Store.Now()
	c.Report = s.Health.Report(ctx)
	c.TenantCountsRow, err = s.Store.TenantCounts(ctx)
	if err != nil {
		return c, fmt.Errorf("read tenant counts: %w", err)
	}
	c.Processes, err = s.workers(ctx, now)
	if err != nil {
		return c, err
	}
	c.Queues, err = s.queues(ctx)
	if err != nil {
		return c, err
	}
	c.Deliveries, err = s.Store.RecentDeliveries(ctx, firstIDAt(now.Add(-time.Hour)))
	if err != nil {
		return c, fmt.Errorf("read recent deliveries: %w", err)
	}
	oldest, err := s.Store.OldestPendingDelivery(ctx, now)
	c.AlertWait = max(now.Sub(oldest), 0).Round(time.Millisecond)
	return c, err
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
	workers := make([]Worker, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		workers[i] = Worker{ID: rows[i].ID, Location: rows[i].Location, SeenAt: rows[i].LastSeenAt}
		err = json.Unmarshal(rows[i].Figures, &workers[i].Stats)
	}
	return workers, err
}

// queues includes the standing ones while they are empty, so that their series do not come and go.
func (s *Service) queues(ctx context.Context) ([]Queue, error) {
	depths, err := s.Store.QueueDepths(ctx)
	if err != nil {
		return nil, fmt.Errorf("read queue depths: %w", err)
	}
	for _, name := range []string{db.QueueDefault, db.QueueBulk, db.QueueEvaluate, db.QueueNotify} {
		depths[name] += 0
	}
	var queues []Queue
	for _, name := range slices.Sorted(maps.Keys(depths)) {
		queue := Queue{Name: name, Depth: depths[name]}
		queue.Wait, err = s.Store.QueueWait(ctx, name)
		if err != nil {
			return nil, fmt.Errorf("read queue wait: %w", err)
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
	return s.Store.SetInviteOnly(ctx, inviteOnly)
}

// SignUp is the mode as SetSignUp takes it.
func (s *Service) SignUp(ctx context.Context, who actor.Actor) (string, error) {
	if err := Require(who); err != nil {
		return "", err
	}
	inviteOnly, err := s.Store.InviteOnly(ctx)
	switch {
	case inviteOnly == nil:
		return "", err
	case *inviteOnly:
		return "invite", nil
	}
	return "open", nil
}
