package monitors

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/pipeline/monitorcache"
)

const (
	// MaxBulk is how many monitors one action may name.
	MaxBulk = 10_000
	// UndoFor is how long a deleted monitor can be restored.
	UndoFor = 7 * 24 * time.Hour
)

// Update lets edit change a monitor's settings, whose secrets it sees masked,
// and has the monitor checked at once. No other change can come in between.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, edit func(*monitor.Spec) error) (Monitor, error) {
	err := s.Store.InTx(ctx, func(tx *db.Tx) error {
		return s.UpdateIn(ctx, tx, who, []uuid.UUID{id}, func(_ uuid.UUID, spec *monitor.Spec) error { return edit(spec) })
	})
	if err != nil {
		return Monitor{}, err
	}
	return s.Get(ctx, who, id)
}

// UpdateIn is Update for many monitors, as part of a larger change.
func (s *Service) UpdateIn(ctx context.Context, tx *db.Tx, who actor.Actor, ids []uuid.UUID, edit func(uuid.UUID, *monitor.Spec) error) error {
	rules, entries, err := s.load(ctx, tx, who, ids, false)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if err := editMasked(entry, edit); err != nil {
			return &DraftError{ID: entry.ID, Err: err}
		}
	}
	if err := rules.check(ctx, entries); err != nil {
		return err
	}
	return s.write(ctx, tx, who, entries)
}

func editMasked(entry *monitorcache.Entry, edit func(uuid.UUID, *monitor.Spec) error) error {
	stored := fields.Remember(&entry.Spec)
	kind := entry.Spec.Type
	fields.Mask(&entry.Spec)
	if err := edit(entry.ID, &entry.Spec); err != nil {
		return err
	}
	if entry.Spec.Type != kind {
		return fault.Invalid("type", "cannot be changed; create a new monitor instead")
	}
	return stored.Unmask(&entry.Spec)
}

// Tag adds a tag to monitors, or takes it away.
func (s *Service) Tag(ctx context.Context, who actor.Actor, ids []uuid.UUID, tag string, tagged bool) error {
	tags, err := monitor.NormalizeTags([]string{tag})
	if err != nil || len(tags) == 0 {
		return fault.Invalid("tag", "must be 1 to %d characters, without commas", monitor.MaxTagLength)
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		return s.UpdateIn(ctx, tx, who, ids, func(_ uuid.UUID, spec *monitor.Spec) error {
			spec.Tags = slices.DeleteFunc(spec.Tags, func(t string) bool { return t == tags[0] })
			if tagged {
				spec.Tags = append(spec.Tags, tags[0])
			}
			return nil
		})
	})
}

// SetPaused pauses or resumes monitors. Pausing closes an open incident.
func (s *Service) SetPaused(ctx context.Context, who actor.Actor, ids []uuid.UUID, paused bool) error {
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		_, entries, err := s.load(ctx, tx, who, ids, false)
		if err != nil {
			return err
		}
		entries = slices.DeleteFunc(entries, func(e *monitorcache.Entry) bool { return e.Spec.Paused == paused })
		for _, entry := range entries {
			entry.Spec.Paused = paused
		}
		return s.write(ctx, tx, who, entries)
	})
}

// Delete hides monitors and stops their checks. Restore undoes it.
func (s *Service) Delete(ctx context.Context, who actor.Actor, ids []uuid.UUID) error {
	return s.Store.InTx(ctx, func(tx *db.Tx) error { return s.DeleteIn(ctx, tx, who, ids) })
}

// DeleteIn is Delete as part of a larger change.
func (s *Service) DeleteIn(ctx context.Context, tx *db.Tx, who actor.Actor, ids []uuid.UUID) error {
	_, entries, err := s.load(ctx, tx, who, ids, false)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		entry.Deleted = true
	}
	return s.write(ctx, tx, who, entries)
}

// Restore brings deleted monitors back, with their history.
func (s *Service) Restore(ctx context.Context, who actor.Actor, ids []uuid.UUID) error {
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		rules, entries, err := s.load(ctx, tx, who, ids, true)
		if err != nil {
			return err
		}
		if err := rules.roomFor(ctx, len(entries)); err != nil {
			return err
		}
		for _, entry := range entries {
			entry.Deleted = false
		}
		return s.write(ctx, tx, who, entries)
	})
}

// load passes over ids that are not there, so that a bulk action survives a
// colleague's deletion; it is an error only if none is.
func (s *Service) load(ctx context.Context, tx *db.Tx, who actor.Actor, ids []uuid.UUID, deleted bool) (*rules, []*monitorcache.Entry, error) {
	if len(ids) > MaxBulk {
		return nil, nil, fault.Invalid("ids", "must list at most %d monitors", MaxBulk)
	}
	rules, err := s.lock(ctx, tx, who)
	if err != nil {
		return nil, nil, err
	}
	entries, err := s.entries(ctx, tx.Queries, who, ids)
	if err != nil {
		return nil, nil, err
	}
	entries = slices.DeleteFunc(entries, func(e *monitorcache.Entry) bool { return e.Deleted != deleted })
	if len(entries) == 0 {
		return nil, nil, errNotFound
	}
	return rules, entries, nil
}

func (s *Service) write(ctx context.Context, tx *db.Tx, who actor.Actor, entries []*monitorcache.Entry) error {
	if len(entries) == 0 {
		return nil
	}
	for _, entry := range entries {
		entry.Version++
	}
	rows, err := s.rows(ctx, tx, who, entries)
	if err != nil {
		return err
	}
	if err := db.FirstError(tx.UpdateMonitors(ctx, rows)); err != nil {
		return fmt.Errorf("update monitors: %w", err)
	}
	return s.takeEffect(ctx, tx, who, entries)
}

// PurgeDeleted permanently removes the monitors that can no longer be restored, with their history.
func (s *Service) PurgeDeleted(ctx context.Context) error {
	for {
		rows, err := s.Store.MonitorsDeletedBefore(ctx, s.Store.Now().Add(-UndoFor))
		if err != nil {
			return fmt.Errorf("find monitors to purge: %w", err)
		}
		if len(rows) == 0 {
			return nil
		}
		byWorkspace := map[uuid.UUID][]uuid.UUID{}
		for _, row := range rows {
			byWorkspace[row.WorkspaceID] = append(byWorkspace[row.WorkspaceID], row.ID)
		}
		for workspace, ids := range byWorkspace {
			// Without ClickHouse, its rows are left to expire.
			err := s.Metrics.DeleteMonitors(ctx, workspace, ids)
			if err != nil && !fault.Is(err, fault.CodeUnavailable) {
				return fmt.Errorf("delete the history of purged monitors in workspace %s: %w", workspace, err)
			}
			if err := s.Store.PurgeMonitors(ctx, workspace, ids); err != nil {
				return fmt.Errorf("purge monitors in workspace %s: %w", workspace, err)
			}
		}
	}
}
