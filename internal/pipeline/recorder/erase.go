package recorder

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
)

// EraseDeletedWorkspaces removes the measurements of deleted workspaces: first those that still
// wait in PostgreSQL, then those in ClickHouse. A workspace stays on the list
// until both are done, however long ClickHouse is away.
func (r *Recorder) EraseDeletedWorkspaces(ctx context.Context) error {
	due, err := r.store.DueErasures(ctx, r.store.Now())
	for i := 0; err == nil && i < len(due); i++ {
		if due[i].Scrubbed {
			continue
		}
		// The lock waits out an insert that is under way.
		err = r.store.WithLock(ctx, db.LockRecorder, func() error { return r.scrub(ctx, due[i].ID) })
		if err == nil {
			err = r.store.MarkScrubbed(ctx, due[i].ID)
		}
	}
	for i := 0; err == nil && i < len(due); i++ {
		err = r.metrics.DeleteWorkspace(ctx, due[i].ID)
		if err == nil {
			err = r.store.FinishErasure(ctx, due[i].ID)
		}
	}
	if fault.Is(err, fault.CodeUnavailable) {
		return nil
	}
	return err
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
	var rows []T
	if err := pack.Unmarshal(batch.Packed, &rows); err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, drop)
	packed, err := pack.Marshal(rows)
	if err != nil {
		return err
	}
	return store.RewriteUnrecorded(ctx, int32(len(rows)), packed, batch.ID)
}

// eachBatch visits the waiting batches that hold a row of the workspace, among those of others.
func (r *Recorder) eachBatch(ctx context.Context, workspace uuid.UUID, visit func(db.UnrecordedOfWorkspaceRow) error) error {
	for after := int64(0); ; {
		batches, err := r.store.UnrecordedOfWorkspace(ctx, after, workspace[:])
		if err != nil {
			return fmt.Errorf("read unrecorded of workspace: %w", err)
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
		var rows []monitor.Result
		err := pack.Unmarshal(batch.Packed, &rows)
		for i := 0; err == nil && i < len(rows); i++ {
			if rows[i].WorkspaceID == workspace {
				err = use(resultRow(rows[i]))
			}
		}
		return err
	})
}
