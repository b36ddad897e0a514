package oncall

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
)

const (
	maxOverrides     = 200
	maxOverrideAhead = 2 * 366 * day
)

// OverrideSpec puts one person on call for a while, whoever's turn it is.
type OverrideSpec struct {
	UserID uuid.UUID `json:"user_id" format:"uuid"`
	Start  time.Time `json:"start,omitzero" doc:"The default is now."`
	End    time.Time `json:"end"`
}

// Override is a stored override.
type Override struct {
	ID uuid.UUID `json:"id"`
	OverrideSpec
}

// AddOverride stores an override. Where overrides overlap, the newest applies.
func (s *Service) AddOverride(ctx context.Context, who actor.Actor, rotation uuid.UUID, spec OverrideSpec) (Override, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Override, error) { return s.AddOverrideIn(ctx, tx, who, rotation, spec) })
}

// AddOverrideIn is AddOverride as part of a larger transaction.
func (s *Service) AddOverrideIn(ctx context.Context, tx *db.Tx, who actor.Actor, rotation uuid.UUID, spec OverrideSpec) (Override, error) {
	team, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return Override{}, err
	}
	stored, err := findRotation(team.Rotations, rotation)
	if err != nil {
		return Override{}, err
	}
	if len(stored.Overrides) >= maxOverrides {
		return Override{}, fault.Conflict("a rotation can have at most %d overrides, counting those of the last 90 days", maxOverrides)
	}
	if spec.Start.Before(tx.Now) {
		spec.Start = tx.Now // An override cannot change the past.
	}
	spec.Start = spec.Start.UTC().Truncate(time.Second)
	spec.End = spec.End.UTC().Truncate(time.Second)
	var bad fault.Fields
	if !team.People.Has(spec.UserID) {
		bad.Add("user_id", "must be a member of this workspace who is not a viewer")
	}
	if !spec.End.After(spec.Start) || spec.End.Sub(tx.Now) > maxOverrideAhead {
		bad.Add("end", "must be after the start, in the future and within two years")
	}
	if err := bad.Err(); err != nil {
		return Override{}, err
	}
	override := Override{ID: db.NewID(), OverrideSpec: spec}
	err = tx.InsertOverride(ctx, db.InsertOverrideParams{
		ID:          override.ID,
		WorkspaceID: who.WorkspaceID,
		RotationID:  rotation,
		UserID:      spec.UserID,
		StartsAt:    spec.Start,
		EndsAt:      spec.End,
	})
	if err != nil {
		return Override{}, fmt.Errorf("insert an override of rotation %s: %w", rotation, err)
	}
	return override, reviewRotationAt(ctx, tx, who.WorkspaceID, rotation, tx.Now)
}

// DeleteOverride gives the time back to whoever's turn it is.
func (s *Service) DeleteOverride(ctx context.Context, who actor.Actor, rotation, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeleteOverrideIn(ctx, tx, who, rotation, id) })
}

// DeleteOverrideIn is DeleteOverride as part of a larger transaction.
func (s *Service) DeleteOverrideIn(ctx context.Context, tx *db.Tx, who actor.Actor, rotation, id uuid.UUID) error {
	if _, err := s.beginChange(ctx, tx, who); err != nil {
		return err
	}
	deleted, err := tx.DeleteOverride(ctx, who.WorkspaceID, rotation, id)
	if err != nil {
		return fmt.Errorf("delete override %s: %w", id, err)
	}
	if deleted == 0 {
		return fault.NotFound("override")
	}
	return reviewRotationAt(ctx, tx, who.WorkspaceID, rotation, tx.Now)
}
