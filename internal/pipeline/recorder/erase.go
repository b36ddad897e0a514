package recorder

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
)

// EraseDeletedWorkspaces removes the history of deleted workspaces: first what still
// waits in PostgreSQL, then what is in ClickHouse. A workspace stays on the list until
// both are done, however long ClickHouse is unavailable.
func (r *Recorder) EraseDeletedWorkspaces(ctx context.Context) error {
	due, err := r.store.DueErasures(ctx, r.store.Now())
	if err != nil {
		return fmt.Errorf("find deleted workspaces: %w", err)
	}
	for _, workspace := range due {
		if workspace.Scrubbed {
			continue
		}
		// Taking the lock waits for an insert that is under way.
		if err := r.store.WithLock(ctx, db.LockRecorder, func() error { return r.scrub(ctx, workspace.ID) }); err != nil {
			return fmt.Errorf("delete the waiting results of workspace %s: %w", workspace.ID, err)
		}
		if err := r.store.MarkScrubbed(ctx, workspace.ID); err != nil {
			return fmt.Errorf("record that workspace %s has no waiting results: %w", workspace.ID, err)
		}
	}
	for _, workspace := range due {
		if err := r.metrics.DeleteWorkspace(ctx, workspace.ID); err != nil {
			return fmt.Errorf("delete workspace %s from ClickHouse: %w", workspace.ID, err)
		}
		if err := r.store.FinishErasure(ctx, workspace.ID); err != nil {
			return fmt.Errorf("record that workspace %s is erased: %w", workspace.ID, err)
		}
	}
	return nil
}

func (r *Recorder) scrub(ctx context.Context, workspace uuid.UUID) error {
	return r.eachBatch(ctx, workspace, func(batch db.UnrecordedOfWorkspaceRow) error {
		switch batch.Kind {
		case kindResults:
			return rewrite(ctx, r.store, batch, func(row monitor.Result) bool { return row.WorkspaceID == workspace })
		case kindDeliveries:
			return rewrite(ctx, r.store, batch, func(row metrics.Delivery) bool { return row.WorkspaceID == workspace })
		}
		return fmt.Errorf("rows of kind %q need a newer Stillup", batch.Kind)
	})
}

func rewrite[T any](ctx context.Context, store *db.Store, batch db.UnrecordedOfWorkspaceRow, drop func(T) bool) error {
	rows := slices.DeleteFunc(unpack[T](batch.Packed), drop)
	packed, err := pack.Marshal(rows)
	if err != nil {
		return fmt.Errorf("encode waiting batch %d: %w", batch.ID, err)
	}
	if err := store.RewriteUnrecorded(ctx, int32(len(rows)), packed, batch.ID); err != nil {
		return fmt.Errorf("rewrite waiting batch %d: %w", batch.ID, err)
	}
	return nil
}

// eachBatch visits the waiting batches that hold a row of the workspace, among those of others.
func (r *Recorder) eachBatch(ctx context.Context, workspace uuid.UUID, visit func(db.UnrecordedOfWorkspaceRow) error) error {
	for after := int64(0); ; {
		batches, err := r.store.UnrecordedOfWorkspace(ctx, after, workspace[:])
		if err != nil {
			return fmt.Errorf("read the waiting results of workspace %s: %w", workspace, err)
		}
		if len(batches) == 0 {
			return nil
		}
		for _, batch := range batches {
			if err := visit(batch); err != nil {
				return err
			}
			after = batch.ID
		}
	}
}

// EachWaiting passes on the workspace's results that ClickHouse does not have yet.
func (r *Recorder) EachWaiting(ctx context.Context, workspace uuid.UUID, use func(metrics.Result) error) error {
	return r.eachBatch(ctx, workspace, func(batch db.UnrecordedOfWorkspaceRow) error {
		if batch.Kind != kindResults {
			return nil
		}
		for _, row := range unpack[monitor.Result](batch.Packed) {
			if row.WorkspaceID != workspace {
				continue
			}
			if err := use(resultRow(row)); err != nil {
				return err
			}
		}
		return nil
	})
}
