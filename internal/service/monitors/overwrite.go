package monitors

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/pipeline/monitorcache"
)

// OverwriteIn changes the monitors of a locked workspace for the operator,
// without applying the workspace's quotas. edit reports whether it changed anything.
func (s *Service) OverwriteIn(ctx context.Context, tx *db.Tx, workspace uuid.UUID, edit func(uuid.UUID, *monitor.Spec) bool) error {
	ids, err := tx.LiveMonitorIDs(ctx, workspace)
	if err != nil {
		return fmt.Errorf("list the monitors of workspace %s: %w", workspace, err)
	}
	entries, err := s.MonitorCache.Read(ctx, tx.Queries, ids)
	if err != nil {
		return err
	}
	changed := slices.DeleteFunc(entries, func(e *monitorcache.Entry) bool { return !edit(e.ID, &e.Spec) })
	return s.write(ctx, tx, actor.Actor{WorkspaceID: workspace}, changed)
}
