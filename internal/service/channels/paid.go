package channels

import (
	"context"
	"fmt"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

// PaidCap limits what a workspace spends on SMS and calls.
type PaidCap struct {
	MonthlyCap int `json:"monthly_cap" label:"Monthly cap" doc:"The number of SMS and calls that may be sent in a calendar month, in UTC. The default is 200."`
}

// PaidMessages is the cap and how much of it is used.
type PaidMessages struct {
	PaidCap
	Used int `json:"used" doc:"The number of SMS and calls sent this month."`
}

// PaidMessages returns the cap and this month's use.
func (s *Service) PaidMessages(ctx context.Context, who actor.Actor) (PaidMessages, error) {
	monthlyCap, used, err := s.notifier.PaidUsage(ctx, who.WorkspaceID)
	if err != nil {
		return PaidMessages{}, err
	}
	return PaidMessages{PaidCap: PaidCap{MonthlyCap: monthlyCap}, Used: used}, nil
}

const maxPaidCap = 1_000_000

// SetPaidCap changes the cap, for this month too.
func (s *Service) SetPaidCap(ctx context.Context, who actor.Actor, spec PaidCap) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.SetPaidCapIn(ctx, tx, who, spec) })
}

// SetPaidCapIn is SetPaidCap as part of a larger transaction.
func (s *Service) SetPaidCapIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec PaidCap) error {
	if err := requireAdmin(who); err != nil {
		return err
	}
	if spec.MonthlyCap < 0 || spec.MonthlyCap > maxPaidCap {
		return fault.Invalid("monthly_cap", "must be from 0 to %d", maxPaidCap)
	}
	if err := tx.SetPaidCap(ctx, who.WorkspaceID, int32(spec.MonthlyCap), notifier.MonthOf(tx.Now)); err != nil {
		return fmt.Errorf("set the monthly cap of workspace %s: %w", who.WorkspaceID, err)
	}
	return nil
}
