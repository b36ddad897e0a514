package limits

import (
	"context"
	"math"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/fault"
)

// Quotas are what one workspace may use.
type Quotas struct {
	Monitors, MinIntervalSeconds, Members, Subscribers int
	// PaidMessages are the texts and calls of a calendar month.
	PaidMessages int
}

// Unlimited is each count of the instance owner's workspace.
const Unlimited = math.MaxInt32

// DefaultQuotas hold wherever the operator has not set others.
var DefaultQuotas = Quotas{Monitors: 1000, MinIntervalSeconds: 10, Members: 100, Subscribers: 25_000, PaidMessages: 10_000}

// QuotasIn fills in the defaults.
func QuotasIn(w db.Workspace) Quotas {
	if w.Operator {
		return Quotas{Monitors: Unlimited, MinIntervalSeconds: 1, Members: Unlimited, Subscribers: Unlimited, PaidMessages: Unlimited}
	}
	or := func(set *int32, otherwise int) int {
		if set == nil {
			return otherwise
		}
		return int(*set)
	}
	d := DefaultQuotas
	return Quotas{
		Monitors:           or(w.MaxMonitors, d.Monitors),
		MinIntervalSeconds: or(w.MinIntervalSeconds, d.MinIntervalSeconds),
		Members:            or(w.MaxMembers, d.Members),
		Subscribers:        or(w.MaxSubscribers, d.Subscribers),
		PaidMessages:       or(w.MaxPaidMessages, d.PaidMessages),
	}
}

// QuotasOf reads a workspace's quotas.
func QuotasOf(ctx context.Context, q *db.Queries, workspace uuid.UUID) (Quotas, error) {
	w, err := q.WorkspaceByID(ctx, workspace)
	return QuotasIn(w), err
}

// Anyone can sign up under a stranger's address, so until it is confirmed that address is only mailed a little.
var unconfirmedMail = Rule{
	Name:   "unconfirmed-mail",
	What:   "messages to an address that is not confirmed",
	Max:    50,
	Window: 24 * time.Hour,
}

// CheckEmailRecipient refuses an address that the workspace may not write to: until an
// owner or admin has confirmed their own, that is everyone but its members.
func CheckEmailRecipient(ctx context.Context, q *db.Queries, workspace uuid.UUID, address string) error {
	_, err := mailStanding(ctx, q, workspace, address)
	return err
}

// TakeEmailQuota is MayMail for a message that is about to leave.
func TakeEmailQuota(ctx context.Context, store *db.Store, workspace uuid.UUID, address string) error {
	standing, err := mailStanding(ctx, store.Queries, workspace, address)
	if err != nil {
		return err
	}
	if standing.Vouched || standing.Confirmed {
		return nil
	}
	return unconfirmedMail.Take(ctx, store, address)
}

func mailStanding(ctx context.Context, q *db.Queries, workspace uuid.UUID, address string) (db.MailStandingRow, error) {
	standing, err := q.MailStanding(ctx, address, workspace)
	switch {
	case err != nil:
	case standing.Suspended:
		err = fault.Forbidden("this workspace is suspended")
	case !standing.Vouched && !standing.Member:
		err = fault.Forbidden("this workspace can only mail its members until its owner has confirmed their address")
	}
	return standing, err
}
