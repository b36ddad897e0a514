package limits

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/fault"
)

// Quotas are what one workspace may use.
type Quotas struct {
	Monitors, MinIntervalSeconds, Members, Subscribers int
	// PaidMessages is the number of SMS and calls in a calendar month.
	PaidMessages int
}

// Unlimited is each count of the instance owner's workspace.
const Unlimited = math.MaxInt32

// DefaultQuotas apply wherever the operator has not set others.
var DefaultQuotas = Quotas{Monitors: 1000, MinIntervalSeconds: 10, Members: 100, Subscribers: 25_000, PaidMessages: 10_000}

// QuotasIn fills in the defaults.
func QuotasIn(workspace db.Workspace) Quotas {
	if workspace.Operator {
		return Quotas{Monitors: Unlimited, MinIntervalSeconds: 1, Members: Unlimited, Subscribers: Unlimited, PaidMessages: Unlimited}
	}
	valueOr := func(set *int32, otherwise int) int {
		if set == nil {
			return otherwise
		}
		return int(*set)
	}
	defaults := DefaultQuotas
	return Quotas{
		Monitors:           valueOr(workspace.MaxMonitors, defaults.Monitors),
		MinIntervalSeconds: valueOr(workspace.MinIntervalSeconds, defaults.MinIntervalSeconds),
		Members:            valueOr(workspace.MaxMembers, defaults.Members),
		Subscribers:        valueOr(workspace.MaxSubscribers, defaults.Subscribers),
		PaidMessages:       valueOr(workspace.MaxPaidMessages, defaults.PaidMessages),
	}
}

// QuotasOf reads a workspace's quotas.
func QuotasOf(ctx context.Context, q *db.Queries, id uuid.UUID) (Quotas, error) {
	workspace, err := q.WorkspaceByID(ctx, id)
	if err != nil {
		return Quotas{}, fmt.Errorf("read the quotas of workspace %s: %w", id, err)
	}
	return QuotasIn(workspace), nil
}

// Anyone can sign up under a stranger's address, so until it is confirmed that address receives only a few emails.
var emailsToUnconfirmed = Rule{
	Name:   "unconfirmed-mail",
	What:   "messages to an address that is not confirmed",
	Max:    50,
	Window: 24 * time.Hour,
}

// CheckEmailRecipient refuses an address that the workspace may not write to: until an
// owner or admin has confirmed their own, that is everyone but its members.
func CheckEmailRecipient(ctx context.Context, q *db.Queries, workspace uuid.UUID, address string) error {
	_, err := emailStanding(ctx, q, workspace, address)
	return err
}

// TakeEmailQuota is CheckEmailRecipient for an email that is about to be sent, and counts that email.
func TakeEmailQuota(ctx context.Context, store *db.Store, workspace uuid.UUID, address string) error {
	standing, err := emailStanding(ctx, store.Queries, workspace, address)
	if err != nil {
		return err
	}
	if standing.Vouched || standing.Confirmed {
		return nil
	}
	return emailsToUnconfirmed.Take(ctx, store, address)
}

// emailStanding returns a refusal if the workspace may not email the address.
func emailStanding(ctx context.Context, q *db.Queries, workspace uuid.UUID, address string) (db.MailStandingRow, error) {
	standing, err := q.MailStanding(ctx, address, workspace)
	switch {
	case err != nil:
		return standing, fmt.Errorf("read whom workspace %s may email: %w", workspace, err)
	case standing.Suspended:
		return standing, fault.Forbidden("this workspace is suspended")
	case !standing.Vouched && !standing.Member:
		return standing, fault.Forbidden("this workspace can only email its members until its owner has confirmed their address")
	}
	return standing, nil
}
