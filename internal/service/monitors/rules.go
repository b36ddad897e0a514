package monitors

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/service/limits"
)

// usualIntervalSeconds is the default, which gives way to a quota that forbids it.
const usualIntervalSeconds = 60

// rules checks settings against the rest of a workspace, which it has locked.
type rules struct {
	tx       *db.Tx
	who      actor.Actor
	quotas   limits.Quotas
	channels []db.ChannelRoutesRow
}

func (s *Service) lock(ctx context.Context, tx *db.Tx, who actor.Actor) (*rules, error) {
	if err := who.Require(actor.Member); err != nil {
		return nil, err
	}
	if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
		return nil, fmt.Errorf("lock workspace: %w", err)
	}
	workspace, err := tx.WorkspaceByID(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read workspace: %w", err)
	}
	// A ping can resume or create a monitor, and its actor knows of no suspension.
	if workspace.SuspendedAt != nil {
		return nil, actor.ErrSuspended
	}
	channels, err := tx.ChannelRoutes(ctx, []uuid.UUID{who.WorkspaceID})
	if err != nil {
		return nil, fmt.Errorf("read the channels of workspace %s: %w", who.WorkspaceID, err)
	}
	return &rules{tx: tx, who: who, quotas: limits.QuotasIn(workspace), channels: channels}, nil
}

func (r *rules) defaultChannels() (ids []uuid.UUID) {
	for _, c := range r.channels {
		if c.IsDefault && len(ids) < monitor.MaxChannels {
			ids = append(ids, c.ID)
		}
	}
	return ids
}

func (r *rules) roomFor(ctx context.Context, more int) error {
	if r.who.Operator {
		return nil
	}
	count, err := r.tx.CountMonitors(ctx, r.who.WorkspaceID)
	if err != nil {
		return fmt.Errorf("count monitors: %w", err)
	}
	if int(count)+more > r.quotas.Monitors {
		return fault.Forbidden("this workspace can have at most %d monitors", r.quotas.Monitors)
	}
	return nil
}

// check normalizes each entry's settings.
func (r *rules) check(ctx context.Context, entries []*monitorcache.Entry) error {
	parents, err := r.parents(ctx, entries)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		spec := &entry.Spec
		var bad fault.Fields
		if kind, ok := checkspec.TypeNamed(spec.Type); ok && spec.IntervalSeconds == 0 {
			spec.IntervalSeconds = kind.DefaultIntervalSeconds
		}
		if spec.IntervalSeconds == 0 && spec.Polled() && r.quotas.MinIntervalSeconds > usualIntervalSeconds {
			spec.IntervalSeconds = r.quotas.MinIntervalSeconds
		}
		nameHeartbeat(entry)
		bad.Merge("", spec.Normalize())
		shortest := r.shortestInterval(spec)
		if spec.IntervalSeconds > 0 && spec.IntervalSeconds < shortest {
			bad.Add("interval_seconds", "must be at least %d", shortest)
		}
		for _, id := range spec.Channels {
			if !slices.ContainsFunc(r.channels, func(c db.ChannelRoutesRow) bool { return c.ID == id }) {
				bad.Add("channels", "names %s, which is not a channel of this workspace", id)
			}
		}
		for _, id := range spec.DependsOn {
			if _, exists := parents[id]; !exists {
				bad.Add("depends_on", "names %s, which is not a monitor of this workspace", id)
			} else if leadsTo(parents, id, entry.ID, map[uuid.UUID]bool{}) {
				bad.Add("depends_on", "would make a cycle: %s depends on this monitor", id)
			}
		}
		if err := bad.Err(); err != nil {
			return &DraftError{ID: entry.ID, Err: err}
		}
	}
	return nil
}

func (r *rules) shortestInterval(spec *monitor.Spec) int {
	kind, _ := checkspec.TypeNamed(spec.Type)
	if !spec.Polled() {
		// A heartbeat's interval is its job's, which a stricter quota cannot slow.
		return max(kind.MinIntervalSeconds, min(r.quotas.MinIntervalSeconds, limits.DefaultQuotas.MinIntervalSeconds))
	}
	return max(kind.MinIntervalSeconds, r.quotas.MinIntervalSeconds)
}

// parents is the graph of dependencies as it would be, with a key for each parent that exists.
func (r *rules) parents(ctx context.Context, entries []*monitorcache.Entry) (map[uuid.UUID][]uuid.UUID, error) {
	var named []uuid.UUID
	for _, entry := range entries {
		named = append(named, entry.Spec.DependsOn...)
	}
	if len(named) == 0 {
		return nil, nil
	}
	existing, err := r.tx.MonitorIDsIn(ctx, r.who.WorkspaceID, named)
	if err != nil {
		return nil, fmt.Errorf("find parent monitors: %w", err)
	}
	children, err := r.tx.MonitorParents(ctx, r.who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read monitor dependencies: %w", err)
	}
	graph := map[uuid.UUID][]uuid.UUID{}
	for _, id := range existing {
		graph[id] = nil
	}
	for _, child := range children {
		graph[child.ID] = child.ParentIds
	}
	for _, entry := range entries {
		graph[entry.ID] = entry.Spec.DependsOn
	}
	return graph, nil
}

func leadsTo(parents map[uuid.UUID][]uuid.UUID, from, to uuid.UUID, visited map[uuid.UUID]bool) bool {
	if from == to {
		return true
	}
	if visited[from] {
		return false
	}
	visited[from] = true
	return slices.ContainsFunc(parents[from], func(next uuid.UUID) bool { return leadsTo(parents, next, to, visited) })
}
