package oncall

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

// RotationSpec is the settings of an on-call rotation.
type RotationSpec notifier.RotationSpec

// Duty is who is on call now.
type Duty notifier.Duty

// Rotation is a stored rotation.
type Rotation struct {
	ID uuid.UUID `json:"id"`
	RotationSpec
	OnCall      Duty       `json:"on_call"`
	Overrides   []Override `json:"overrides" doc:"The overrides that have not ended, oldest first."`
	CalendarURL string     `json:"calendar_url" doc:"The URL of an iCalendar feed. Anyone who has the URL can read the feed."`
	CreatedAt   time.Time  `json:"created_at"`

	schedule oncall.Rotation
	people   People
}

// Shifts lists the shifts between two times, including the gaps.
func (r Rotation) Shifts(from, to time.Time) []oncall.Shift { return r.schedule.Shifts(from, to) }

func (s *Service) rotationOf(stored notifier.Rotation, people People, now time.Time) Rotation {
	rotation := Rotation{
		ID:           stored.Row.ID,
		RotationSpec: RotationSpec(stored.Spec),
		OnCall:       Duty(stored.OnCall),
		Overrides:    []Override{},
		CalendarURL:  s.calendarURL(stored.Row.ID, stored.Row.FeedVersion),
		CreatedAt:    stored.Row.CreatedAt.UTC(),
		schedule:     stored.Schedule,
		people:       people,
	}
	for _, row := range stored.Overrides {
		if row.EndsAt.After(now) {
			spec := OverrideSpec{UserID: row.UserID, Start: row.StartsAt.UTC(), End: row.EndsAt.UTC()}
			rotation.Overrides = append(rotation.Overrides, Override{ID: row.ID, OverrideSpec: spec})
		}
	}
	return rotation
}

// Email is the address of a person who can be on call, or "".
func (r Rotation) Email(user uuid.UUID) string { return r.people.Email(user) }

// findRotation returns an error if the rotation is missing or cannot be read.
func findRotation(rotations []notifier.Rotation, id uuid.UUID) (notifier.Rotation, error) {
	for _, rotation := range rotations {
		if rotation.Row.ID == id {
			return rotation, rotation.Err
		}
	}
	return notifier.Rotation{}, fault.NotFound("rotation")
}

func (s *Service) readRotation(ctx context.Context, q *db.Queries, workspaceID, id uuid.UUID, now time.Time) (Rotation, error) {
	people, err := notifier.ReadPeople(ctx, q, workspaceID)
	if err != nil {
		return Rotation{}, err
	}
	all, err := notifier.ReadRotations(ctx, q, workspaceID, people, now)
	if err != nil {
		return Rotation{}, err
	}
	stored, err := findRotation(all, id)
	if err != nil {
		return Rotation{}, err
	}
	return s.rotationOf(stored, people, now), nil
}

// Rotations lists the workspace's rotations, oldest first, with who is on call now.
func (s *Service) Rotations(ctx context.Context, who actor.Actor) ([]Rotation, error) {
	people, err := s.People(ctx, who)
	if err != nil {
		return nil, err
	}
	now := s.store.Now()
	all, err := notifier.ReadRotations(ctx, s.store.Queries, who.WorkspaceID, people, now)
	if err != nil {
		return nil, err
	}
	var rotations []Rotation
	for _, stored := range all {
		if stored.Err != nil {
			return nil, stored.Err
		}
		rotations = append(rotations, s.rotationOf(stored, people, now))
	}
	return rotations, nil
}

// Rotation returns one rotation.
func (s *Service) Rotation(ctx context.Context, who actor.Actor, id uuid.UUID) (Rotation, error) {
	return s.readRotation(ctx, s.store.Queries, who.WorkspaceID, id, s.store.Now())
}

// CreateRotation stores a new rotation.
func (s *Service) CreateRotation(ctx context.Context, who actor.Actor, spec RotationSpec) (Rotation, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Rotation, error) { return s.CreateRotationIn(ctx, tx, who, spec) })
}

// CreateRotationIn is CreateRotation as part of a larger transaction.
func (s *Service) CreateRotationIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec RotationSpec) (Rotation, error) {
	team, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return Rotation{}, err
	}
	if len(team.Rotations) >= maxOfEach {
		return Rotation{}, fault.Forbidden("a workspace can have at most %d rotations", maxOfEach)
	}
	if err := spec.normalize(team, notifier.RotationSpec{}, tx.Now); err != nil {
		return Rotation{}, err
	}
	return s.saveRotation(ctx, tx, who.WorkspaceID, db.NewID(), spec)
}

// UpdateRotation replaces a rotation's settings. Its overrides stay, and so does its first day unless one is given.
func (s *Service) UpdateRotation(ctx context.Context, who actor.Actor, id uuid.UUID, spec RotationSpec) (Rotation, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Rotation, error) { return s.UpdateRotationIn(ctx, tx, who, id, spec) })
}

// UpdateRotationIn is UpdateRotation as part of a larger transaction.
func (s *Service) UpdateRotationIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, spec RotationSpec) (Rotation, error) {
	team, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return Rotation{}, err
	}
	stored, err := findRotation(team.Rotations, id)
	if err != nil {
		return Rotation{}, err
	}
	spec.StartDate = cmp.Or(spec.StartDate, stored.Spec.StartDate)
	if err := spec.normalize(team, stored.Spec, tx.Now); err != nil {
		return Rotation{}, err
	}
	return s.saveRotation(ctx, tx, who.WorkspaceID, id, spec)
}

func (r *RotationSpec) normalize(team *notifier.Team, stored notifier.RotationSpec, now time.Time) error {
	var bad fault.Fields
	normalizeName(&bad, &r.Name)
	bad.Merge("", r.Normalize(now))
	// The turn of someone who has left stays as a gap, so that nobody else's turn moves.
	isOrWasMember := func(id uuid.UUID) bool { return team.People.Has(id) || slices.Contains(stored.People, id) }
	requireKnown(&bad, "people", "a member", r.People, isOrWasMember)
	wasDeleted := func(id uuid.UUID) bool { return !team.HasChannel(id) && slices.Contains(stored.Channels, id) }
	r.Channels = slices.DeleteFunc(oncall.IDSet(r.Channels), wasDeleted)
	requireKnown(&bad, "channels", "a channel", r.Channels, team.HasChannel)
	return bad.Err()
}

func (s *Service) saveRotation(ctx context.Context, tx *db.Tx, workspaceID, id uuid.UUID, spec RotationSpec) (Rotation, error) {
	body, err := json.Marshal(spec)
	if err != nil {
		return Rotation{}, fmt.Errorf("encode rotation %s: %w", id, err)
	}
	err = tx.SaveRotation(ctx, db.SaveRotationParams{ID: id, WorkspaceID: workspaceID, Name: spec.Name, Spec: body, Now: tx.Now})
	if db.IsDuplicate(err, "rotations_one_name") {
		return Rotation{}, fault.Invalid("name", "is already used by another rotation")
	}
	if err != nil {
		return Rotation{}, fmt.Errorf("save rotation %s: %w", id, err)
	}
	return s.readRotation(ctx, tx.Queries, workspaceID, id, tx.Now)
}

// DeleteRotation removes a rotation that no policy uses.
func (s *Service) DeleteRotation(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeleteRotationIn(ctx, tx, who, id) })
}

// DeleteRotationIn is DeleteRotation as part of a larger transaction.
func (s *Service) DeleteRotationIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if _, err := s.beginChange(ctx, tx, who); err != nil {
		return err
	}
	policies, err := readPolicies(ctx, tx.Queries, who.WorkspaceID)
	if err != nil {
		return err
	}
	for _, p := range policies {
		if slices.ContainsFunc(p.Steps, func(step oncall.Step) bool { return slices.Contains(step.Rotations, id) }) {
			return fault.Conflict("the policy %s uses this rotation; change the policy first", p.Name)
		}
	}
	deleted, err := tx.DeleteRotation(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete rotation %s: %w", id, err)
	}
	if deleted == 0 {
		return fault.NotFound("rotation")
	}
	return nil
}
