package metrics

import (
	"context"
	"fmt"
	"slices"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/google/uuid"
)

// tables hold rows of workspaces and monitors.
var tables = []string{"results", "results_hourly", "results_daily", "deliveries"}

// idsPerDelete keeps a statement within the server's default limit on its length.
const idsPerDelete = 4000

// DeleteMonitors hides the monitors' history at once; merges and expiry free
// the space. It visits every part, so call it from a job, with many ids at a time.
func (s *Store) DeleteMonitors(ctx context.Context, workspace uuid.UUID, monitors []uuid.UUID) error {
	for chunk := range slices.Chunk(monitors, idsPerDelete) {
		ids := clickhouse.GroupSet{Value: make([]any, len(chunk))}
		for i, id := range chunk {
			ids.Value[i] = id
		}
		for _, table := range tables {
			if err := s.mutate(ctx, "DELETE FROM "+table+" WHERE workspace_id = ? AND monitor_id IN ?", workspace, ids); err != nil {
				return fmt.Errorf("delete monitors from %s: %w", table, err)
			}
		}
	}
	return nil
}

// DeleteWorkspace rewrites the files that hold the workspace's history, without it.
func (s *Store) DeleteWorkspace(ctx context.Context, workspace uuid.UUID) error {
	for _, table := range tables {
		if err := s.mutate(ctx, "ALTER TABLE "+table+" DELETE WHERE workspace_id = ? SETTINGS mutations_sync = 1", workspace); err != nil {
			return fmt.Errorf("delete workspace %s from %s: %w", workspace, table, err)
		}
	}
	return nil
}

func (s *Store) mutate(ctx context.Context, sql string, args ...any) error {
	return s.call(ctx, alterTimeout, func(ctx context.Context) error { return s.conn.Exec(ctx, sql, args...) })
}
