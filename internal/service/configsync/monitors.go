package configsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/checkspec"
	"stillup/internal/domain/monitor"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/monitors"
)

const pingTokenField = "ping_token"

// Monitor is a monitor in a file.
type Monitor struct {
	monitor.Spec
	PingToken string `json:"ping_token,omitempty" secret:"true" doc:"The last part of a heartbeat's ping URL. If it is omitted, the stored token is kept or a new one is generated."`
}

func (r *run) monitorSection() *section[Monitor] {
	return &section[Monitor]{
		run:       r,
		name:      configfile.Monitors,
		generated: []string{pingTokenField},
		read:      r.readMonitors,
		nameOf:    monitorName,
		normalize: r.normalizeMonitor,
		write:     r.writeMonitors,
		remove:    r.removeMonitors,
	}
}

// monitorName falls back on the target, as the monitor's own name does.
func monitorName(node *configfile.Node) string {
	if name := strings.TrimSpace(node.Value("name")); name != "" {
		return name
	}
	target, _, _ := strings.Cut((&checkspec.Settings{Target: node.Value("target")}).DisplayTarget(), "?")
	return cmp.Or(strings.TrimPrefix(strings.TrimPrefix(target, "https://"), "http://"), node.Value("type"), "monitor")
}

func (r *run) readMonitors(ctx context.Context) ([]*resource[Monitor], error) {
	ids, err := r.tx.ConfigMonitorIDs(ctx, r.who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("list monitors: %w", err)
	}
	entries, err := r.Monitors.MonitorCache.Read(ctx, r.tx.Queries, ids)
	if err != nil {
		return nil, err
	}
	rows, err := r.tx.HeartbeatTokens(ctx, r.who.WorkspaceID, ids)
	if err != nil {
		return nil, fmt.Errorf("read ping tokens: %w", err)
	}
	tokens := make(map[uuid.UUID][]byte, len(rows))
	for _, row := range rows {
		tokens[row.MonitorID], err = r.Monitors.Box.Open(row.Token)
		if err != nil {
			return nil, fmt.Errorf("decrypt the ping token of monitor %s: %w", row.MonitorID, err)
		}
	}
	resources := make([]*resource[Monitor], len(entries))
	for i, entry := range entries {
		entry.Spec.Channels = db.Array(entry.Spec.Channels)
		resources[i] = &resource[Monitor]{id: entry.ID, spec: Monitor{Spec: entry.Spec, PingToken: string(tokens[entry.ID])}}
	}
	return resources, nil
}

func (r *run) normalizeMonitor(want *Monitor, in defaultsContext[Monitor]) error {
	want.Type = typeName(want.Type)
	want.PingToken = heartbeats.CanonicalToken(strings.TrimSpace(want.PingToken))
	var bad fault.Fields
	if in.existing != nil {
		if want.Type != in.existing.spec.Type {
			return errTypeChanged
		}
		want.PingToken = cmp.Or(want.PingToken, in.existing.spec.PingToken)
		bad.Merge("", fields.Unmask(want, &in.existing.spec))
	} else if in.applying {
		bad.Merge("", fields.Unmask(want, nil))
	}
	if want.Channels == nil && in.applying {
		want.Channels = r.defaultChannels()
	}
	if kind, polled := checkspec.TypeNamed(want.Type); polled && want.IntervalSeconds == 0 {
		want.IntervalSeconds = kind.DefaultIntervalSeconds
		if in.applying {
			want.IntervalSeconds = max(want.IntervalSeconds, r.quotas.MinIntervalSeconds)
		}
	}
	if want.Polled() && want.PingToken != "" {
		bad.Add(pingTokenField, "applies only to a heartbeat")
	}
	bad.Merge("", want.Normalize())
	want.Channels = db.Array(want.Channels)
	return bad.Err()
}

func (r *run) writeMonitors(ctx context.Context, items []*item[Monitor]) error {
	err := r.writeSpecs(ctx, items)
	if refused, ok := errors.AsType[*monitors.DraftError](err); ok {
		return &itemError{id: refused.ID, err: refused.Err}
	}
	if err != nil {
		return err
	}
	for _, it := range items {
		unchanged := it.existing != nil && it.want.PingToken == it.existing.spec.PingToken
		if unchanged || it.want.PingToken == "" {
			continue
		}
		err := r.Heartbeats.SetTokenIn(ctx, r.tx, r.who, it.id, it.want.PingToken)
		if refusal := fault.As(err); refusal != nil {
			cause := cmp.Or(refusal.Message, refusal.Fields.Cause("token"))
			return &itemError{id: it.id, err: fault.Invalid(pingTokenField, "%s", cause)}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeSpecs skips a monitor if only its ping token changes, because an update would reset its state.
func (r *run) writeSpecs(ctx context.Context, items []*item[Monitor]) error {
	var drafts []monitors.Draft
	var changed []uuid.UUID
	specs := map[uuid.UUID]monitor.Spec{}
	for _, it := range items {
		if it.existing == nil {
			drafts = append(drafts, monitors.Draft{ID: it.id, Spec: it.want.Spec})
		} else if slices.ContainsFunc(it.change.Differences, func(d configfile.Difference) bool { return d.Field != pingTokenField }) {
			changed = append(changed, it.id)
			specs[it.id] = it.want.Spec
		}
	}
	if len(drafts) > 0 {
		if err := r.Monitors.CreateIn(ctx, r.tx, r.who, drafts); err != nil {
			return err
		}
	}
	for ids := range slices.Chunk(changed, monitors.MaxBulk) {
		err := r.Monitors.UpdateIn(ctx, r.tx, r.who, ids, func(id uuid.UUID, spec *monitor.Spec) error {
			*spec = specs[id]
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) removeMonitors(ctx context.Context, all []uuid.UUID) error {
	for ids := range slices.Chunk(all, monitors.MaxBulk) {
		if err := r.Monitors.DeleteIn(ctx, r.tx, r.who, ids); err != nil {
			return err
		}
	}
	return nil
}
