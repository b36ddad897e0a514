package channels

import (
	"context"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

// checkRecipient says at once what would otherwise show only when an alert is refused.
func (s *Service) checkRecipient(ctx context.Context, tx *db.Tx, workspace uuid.UUID, config channel.Config) error {
	mail, isMail := config.(*channel.Email)
	if !isMail || !s.mailOn {
		return nil
	}
	err := limits.CheckEmailRecipient(ctx, tx.Queries, workspace, mail.To)
	if refusal := fault.As(err); refusal != nil {
		return fault.Invalid("config.to", "cannot be used yet: %s", refusal.Message)
	}
	return err
}

// withheld is why the instance will not send a message for this workspace, or nil.
func (s *Service) withheld(ctx context.Context, to destination) (*channel.Failure, error) {
	if to.Operator {
		return nil, nil
	}
	var err error
	if mail, isMail := to.config.(*channel.Email); isMail && s.mailOn {
		err = limits.TakeEmailQuota(ctx, s.store, to.WorkspaceID, mail.To)
	} else if to.kind.Paid {
		err = s.withinPaidQuota(ctx, to.WorkspaceID)
	}
	if refusal := fault.As(err); refusal != nil {
		return &channel.Failure{Cause: refusal.Message, Permanent: true}, nil
	}
	return nil, err
}

// withinPaidQuota can be passed by one message for each channel that sends at the same moment.
func (s *Service) withinPaidQuota(ctx context.Context, workspace uuid.UUID) error {
	quotas, err := limits.QuotasOf(ctx, s.store.Queries, workspace)
	if err != nil {
		return err
	}
	paid, err := s.PaidMessages(ctx, actor.Actor{WorkspaceID: workspace})
	if err == nil && paid.Used >= quotas.PaidMessages {
		return fault.Forbidden("this workspace's quota of %d texts and calls a month is used up", quotas.PaidMessages)
	}
	return err
}
