package notifier

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

const defaultPaidCap = 200

// MonthOf is the start of the calendar month in UTC, by which SMS and calls are counted.
func MonthOf(t time.Time) time.Time {
	year, month, _ := t.UTC().Date()
	return time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
}

// PaidUsage returns a workspace's own monthly cap on SMS and calls, and how many it has sent this month.
func (n *Notifier) PaidUsage(ctx context.Context, workspaceID uuid.UUID) (monthlyCap, used int, err error) {
	row, err := n.store.PaidMessages(ctx, workspaceID)
	if db.IsNoRows(err) {
		return defaultPaidCap, 0, nil
	}
	if err != nil {
		return 0, 0, fmt.Errorf("read the paid messages of workspace %s: %w", workspaceID, err)
	}
	if !row.Month.Equal(MonthOf(n.store.Now())) {
		return int(row.MonthlyCap), 0, nil
	}
	return int(row.MonthlyCap), int(row.Used), nil
}

// sendPaid counts the message before it is sent, so that channels that send at the same time cannot exceed the cap.
func (n *Notifier) sendPaid(ctx context.Context, sender *channel.Sender, to destination, alert channel.Alert) (*channel.Failure, error) {
	month := MonthOf(n.store.Now())
	taken, err := n.store.TakePaidMessage(ctx, to.WorkspaceID, defaultPaidCap, month)
	if err != nil {
		return nil, fmt.Errorf("count a paid message of workspace %s: %w", to.WorkspaceID, err)
	}
	if taken == 0 {
		return &channel.Failure{Cause: "this month's cap on SMS and calls is reached; raise it under Channels", Permanent: true}, nil
	}
	failure := sender.Send(ctx, to.config, alert)
	if failure == nil {
		return nil, nil
	}
	if err := n.store.RefundPaidMessage(ctx, to.WorkspaceID, month); err != nil {
		return nil, fmt.Errorf("refund a paid message of workspace %s: %w", to.WorkspaceID, err)
	}
	return failure, nil
}

// checkQuotas returns a failure if the instance's quotas forbid this workspace the message.
func (n *Notifier) checkQuotas(ctx context.Context, to destination) (*channel.Failure, error) {
	if to.Operator {
		return nil, nil
	}
	var err error
	if config, isEmail := to.config.(*channel.Email); isEmail && n.emailEnabled {
		err = limits.TakeEmailQuota(ctx, n.store, to.WorkspaceID, config.To)
	} else if to.kind.Paid {
		err = n.checkPaidQuota(ctx, to.WorkspaceID)
	}
	if refusal := fault.As(err); refusal != nil {
		return &channel.Failure{Cause: refusal.Message, Permanent: true}, nil
	}
	return nil, err
}

// checkPaidQuota takes no lock, so each channel that sends at the same moment can exceed the quota by one message.
func (n *Notifier) checkPaidQuota(ctx context.Context, workspaceID uuid.UUID) error {
	quotas, err := limits.QuotasOf(ctx, n.store.Queries, workspaceID)
	if err != nil {
		return err
	}
	_, used, err := n.PaidUsage(ctx, workspaceID)
	if err != nil {
		return err
	}
	if used >= quotas.PaidMessages {
		return fault.Forbidden("this workspace's quota of %d SMS and calls a month is used up", quotas.PaidMessages)
	}
	return nil
}
