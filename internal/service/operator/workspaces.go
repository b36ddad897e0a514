package operator

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/accounts"
	"stillup/internal/service/audit"
	"stillup/internal/service/limits"
)

const (
	maxQuota           = 10_000_000
	maxIntervalSeconds = 86_400
	maxReasonLength    = 200
)

// Tenant is a workspace with its owner and its size.
type Tenant = db.ListWorkspacesRow

// Tenants lists the workspaces whose name or owner contains search, newest first.
func (s *Service) Tenants(ctx context.Context, who actor.Actor, search string, paging db.Paging) (page db.Page[Tenant], err error) {
	if err := Require(who); err != nil {
		return page, err
	}
	last, err := paging.LastID()
	if err != nil {
		return page, err
	}
	rows, err := s.Store.ListWorkspaces(ctx, db.ListWorkspacesParams{
		Before:   cmp.Or(db.OrZero(last), uuid.Max),
		Search:   strings.ToLower(text.Cut(text.Line(search), maxReasonLength)),
		RowLimit: paging.Rows(),
	})
	if err != nil {
		return page, fmt.Errorf("list workspaces: %w", err)
	}
	return db.PageOf(paging, rows, func(t Tenant) uuid.UUID { return t.Workspace.ID }), nil
}

// Usage is what a workspace uses of its quotas.
type Usage struct {
	Tenant
	Quotas                    limits.Quotas
	Subscribers, PaidMessages int
}

// Usage is open to the operator and to the workspace's own members.
func (s *Service) Usage(ctx context.Context, who actor.Actor, id uuid.UUID) (usage Usage, err error) {
	if id != who.WorkspaceID {
		if err := Require(who); err != nil {
			return usage, err
		}
	}
	rows, err := s.Store.ListWorkspaces(ctx, db.ListWorkspacesParams{Before: uuid.Max, OnlyID: &id, RowLimit: 1})
	if err != nil {
		return usage, fmt.Errorf("list workspaces: %w", err)
	}
	if len(rows) == 0 {
		return usage, fault.NotFound("workspace")
	}
	subscribers, err := s.Store.CountWorkspaceSubscribers(ctx, id)
	if err != nil {
		return usage, fmt.Errorf("count workspace subscribers: %w", err)
	}
	paid, err := s.Channels.PaidMessages(ctx, actor.Actor{WorkspaceID: id, Role: actor.Viewer})
	if err != nil {
		return usage, fmt.Errorf("read the usage of SMS and calls: %w", err)
	}
	return Usage{
		Tenant:       rows[0],
		Quotas:       limits.QuotasIn(rows[0].Workspace),
		Subscribers:  int(subscribers),
		PaidMessages: paid.Used,
	}, err
}

// Overrides are the quotas of one workspace that differ from the defaults.
type Overrides struct {
	Monitors           *int `json:"monitors,omitempty"`
	MinIntervalSeconds *int `json:"min_interval_seconds,omitempty"`
	Members            *int `json:"members,omitempty"`
	Subscribers        *int `json:"subscribers,omitempty"`
	PaidMessages       *int `json:"paid_messages,omitempty"`
}

// OverridesIn returns the quotas that are set on a workspace.
func OverridesIn(workspace db.Workspace) Overrides {
	toInt := func(value *int32) *int {
		if value == nil {
			return nil
		}
		return new(int(*value))
	}
	return Overrides{
		Monitors:           toInt(workspace.MaxMonitors),
		MinIntervalSeconds: toInt(workspace.MinIntervalSeconds),
		Members:            toInt(workspace.MaxMembers),
		Subscribers:        toInt(workspace.MaxSubscribers),
		PaidMessages:       toInt(workspace.MaxPaidMessages),
	}
}

// SetQuotas replaces a workspace's overrides.
func (s *Service) SetQuotas(ctx context.Context, who actor.Actor, id uuid.UUID, overrides Overrides) error {
	var bad fault.Fields
	within := func(name string, value *int, least, most int) *int32 {
		if value == nil {
			return nil
		}
		if *value < least || *value > most {
			bad.Add(name, "must be from %d to %d", least, most)
		}
		return new(int32(*value))
	}
	params := db.SetQuotasParams{
		ID:                 id,
		MaxMonitors:        within("monitors", overrides.Monitors, 0, maxQuota),
		MaxMembers:         within("members", overrides.Members, 1, maxQuota),
		MinIntervalSeconds: within("min_interval_seconds", overrides.MinIntervalSeconds, 1, maxIntervalSeconds),
		MaxSubscribers:     within("subscribers", overrides.Subscribers, 0, maxQuota),
		MaxPaidMessages:    within("paid_messages", overrides.PaidMessages, 0, maxQuota),
	}
	return s.change(ctx, who, id, audit.Entry{Action: "changed this workspace’s quotas"}, func(tx *db.Tx) error {
		if err := bad.Err(); err != nil {
			return err
		}
		if _, err := tx.SetQuotas(ctx, params); err != nil {
			return fmt.Errorf("set the quotas of workspace %s: %w", id, err)
		}
		shortest := cmp.Or(db.OrZero(overrides.MinIntervalSeconds), limits.DefaultQuotas.MinIntervalSeconds)
		return s.Monitors.OverwriteIn(ctx, tx, id, func(_ uuid.UUID, spec *monitor.Spec) bool {
			// A heartbeat's interval is its job's, and a longer one would hide a missed run.
			tooFast := spec.Polled() && spec.IntervalSeconds < shortest
			if tooFast {
				spec.IntervalSeconds = shortest
			}
			return tooFast
		})
	})
}

// Suspend pauses a workspace's monitors, hides its status pages and gives its members read-only access.
func (s *Service) Suspend(ctx context.Context, who actor.Actor, id uuid.UUID, reason string) error {
	reason = text.Line(reason)
	return s.change(ctx, who, id, audit.Entry{Action: "suspended this workspace", Detail: reason}, func(tx *db.Tx) error {
		if reason == "" || utf8.RuneCountInString(reason) > maxReasonLength {
			return fault.Invalid("reason", "must have 1 to %d characters", maxReasonLength)
		}
		if err := tx.NoteSuspendedMonitors(ctx, id); err != nil {
			return fmt.Errorf("record the running monitors of workspace %s: %w", id, err)
		}
		if err := tx.SetSuspension(ctx, id, &tx.Now, reason); err != nil {
			return fmt.Errorf("save the suspension of workspace %s: %w", id, err)
		}
		return s.Monitors.OverwriteIn(ctx, tx, id, func(_ uuid.UUID, spec *monitor.Spec) (running bool) {
			running = !spec.Paused
			spec.Paused = true
			return running
		})
	})
}

// Reinstate ends a suspension. Monitors that were paused before it stay paused.
func (s *Service) Reinstate(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.change(ctx, who, id, audit.Entry{Action: "reinstated this workspace"}, func(tx *db.Tx) error {
		ids, err := tx.TakeSuspendedMonitors(ctx, id)
		if err != nil {
			return fmt.Errorf("read the suspended monitors of workspace %s: %w", id, err)
		}
		resume := make(map[uuid.UUID]bool, len(ids))
		for _, id := range ids {
			resume[id] = true
		}
		if err := tx.SetSuspension(ctx, id, nil, ""); err != nil {
			return fmt.Errorf("save the suspension of workspace %s: %w", id, err)
		}
		return s.Monitors.OverwriteIn(ctx, tx, id, func(id uuid.UUID, spec *monitor.Spec) bool {
			spec.Paused = spec.Paused && !resume[id]
			return resume[id]
		})
	})
}

// change locks another workspace for fn, and records the change in that workspace's audit log.
func (s *Service) change(ctx context.Context, who actor.Actor, id uuid.UUID, entry audit.Entry, fn func(*db.Tx) error) error {
	if err := Require(who); err != nil {
		return err
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		own, err := tx.LockWorkspace(ctx, id)
		if err != nil {
			return db.OrNotFound(err, "workspace")
		}
		if own {
			return fault.Conflict("the workspace that operates the instance has no quotas and cannot be suspended")
		}
		if err := fn(tx); err != nil {
			return err
		}
		accounts.AnnounceAll(tx, id)
		return audit.RecordIn(ctx, tx, audit.Operator(id), entry)
	})
}
