package monitors

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/probe"
	"stillup/internal/service/limits"
)

// Without a limit, these would be a way round the shortest interval.
var checksOnDemand = limits.Rule{Name: "check", What: "checks on demand", Max: 60, Window: time.Minute}

func (s *Service) allowCheck(ctx context.Context, who actor.Actor) error {
	err := who.Require(actor.Member)
	if err != nil {
		return err
	}
	if who.Operator {
		return nil
	}
	return checksOnDemand.Take(ctx, s.Store, who.WorkspaceID.String())
}

// CheckNow requests an extra run, whose result counts like any other.
func (s *Service) CheckNow(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := s.allowCheck(ctx, who); err != nil {
		return err
	}
	m, err := s.Get(ctx, who, id)
	switch {
	case err != nil:
		return err
	case m.Spec.Paused:
		return fault.Conflict("the monitor is paused; resume it first")
	case !m.Spec.Polled():
		return fault.Conflict("a heartbeat is not checked; it waits for pings")
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		return s.Evaluator.Update(ctx, tx, []uuid.UUID{id}, func(subject *evaluator.Subject) { subject.RequestRun(tx.Now) })
	})
}

// Test checks unsaved settings once, from this process. Masked secrets are those
// of the monitor that from names, which may be zero.
func (s *Service) Test(ctx context.Context, who actor.Actor, from uuid.UUID, spec monitor.Spec) (monitor.Result, error) {
	if err := s.allowCheck(ctx, who); err != nil {
		return monitor.Result{}, err
	}
	if err := s.unmask(ctx, who, &spec, from); err != nil {
		return monitor.Result{}, err
	}
	if err := spec.Normalize(); err != nil {
		return monitor.Result{}, err
	}
	if !spec.Polled() {
		return monitor.Result{}, fault.Invalid("type", "cannot be heartbeat, which is not checked but waits for pings")
	}
	seen := s.Prober.Check(ctx, probe.Request{Settings: &spec.Settings, Reach: monitorcache.ReachOf(who.Operator)})
	return monitor.NewResult(seen, s.Location), nil
}
