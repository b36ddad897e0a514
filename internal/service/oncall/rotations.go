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
)

const (
	day = 24 * time.Hour
	// The current shift is followed this far ahead.
	horizon = 35 * day
	// Overrides are kept this long after they end.
	keepOverrides = 90 * day
)

// RotationSpec is everything that a person says about a rotation.
type RotationSpec struct {
	Name string `json:"name" label:"Name" placeholder:"Primary"`
	oncall.Pattern
	Channels []uuid.UUID `json:"channels,omitempty" format:"uuid" label:"Announce hand-overs on" doc:"The person who takes over is always told."`
}

// Duty is who is on call now.
type Duty struct {
	UserID   uuid.UUID `json:"user_id,omitzero" doc:"Left out when nobody is on call."`
	Email    string    `json:"email,omitempty"`
	Until    time.Time `json:"until,omitzero" doc:"Left out when nothing changes in the next five weeks."`
	Override bool      `json:"override,omitempty"`
}

// Rotation is a stored rotation.
type Rotation struct {
	ID uuid.UUID `json:"id"`
	RotationSpec
	OnCall      Duty       `json:"on_call"`
	Overrides   []Override `json:"overrides" doc:"Those that have not ended, oldest first."`
	CalendarURL string     `json:"calendar_url" doc:"An iCalendar feed, which anyone with the address can read."`
	CreatedAt   time.Time  `json:"created_at"`

	turns  oncall.Rotation
	people People
}

// Shifts covers the time from from until to, gaps included.
func (r Rotation) Shifts(from, to time.Time) []oncall.Shift { return r.turns.Shifts(from, to) }

// Email is the address of a person who can be on call, or "".
func (r Rotation) Email(user uuid.UUID) string { return r.people.Email(user) }

func (s *Service) readRotations(ctx context.Context, q *db.Queries, workspace uuid.UUID, now time.Time) ([]Rotation, People, error) {
	people, err := readPeople(ctx, q, workspace)
	if err != nil {
		return nil, nil, err
	}
	rows, err := q.WorkspaceRotations(ctx, workspace)
	if err != nil {
		return nil, people, fmt.Errorf("read workspace rotations: %w", err)
	}
	if len(rows) == 0 {
		return nil, people, nil
	}
	overrides, err := q.WorkspaceOverrides(ctx, workspace, now.Add(-keepOverrides))
	list := make([]Rotation, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		row := rows[i]
		r := &list[i]
		*r = Rotation{
			ID:          row.ID,
			CreatedAt:   row.CreatedAt.UTC(),
			CalendarURL: s.calendarURL(row.ID, row.FeedVersion),
			Overrides:   []Override{},
			people:      people,
		}
		err = json.Unmarshal(row.Spec, &r.RotationSpec)
		if err == nil {
			r.lay(overrides, now)
		}
	}
	return list, people, err
}

// lay puts the overrides on the pattern, and finds who is on call.
func (r *Rotation) lay(overrides []db.RotationOverride, now time.Time) {
	r.turns = oncall.Rotation{Pattern: r.Pattern, Present: r.people.has}
	for _, o := range overrides {
		if o.RotationID != r.ID {
			continue
		}
		r.turns.Overrides = append(r.turns.Overrides, oncall.Shift{Start: o.StartsAt, End: o.EndsAt, UserID: o.UserID})
		if o.EndsAt.After(now) {
			r.Overrides = append(r.Overrides, Override{o.ID, OverrideSpec{o.UserID, o.StartsAt.UTC(), o.EndsAt.UTC()}})
		}
	}
	shifts := r.Shifts(now, now.Add(horizon))
	r.OnCall = Duty{UserID: shifts[0].UserID, Email: r.Email(shifts[0].UserID), Override: shifts[0].Override}
	if i := slices.IndexFunc(shifts, func(s oncall.Shift) bool { return s.UserID != r.OnCall.UserID }); i >= 0 {
		r.OnCall.Until = shifts[i].Start
	}
}

func findRotation(list []Rotation, id uuid.UUID) (Rotation, error) {
	if i := slices.IndexFunc(list, func(r Rotation) bool { return r.ID == id }); i >= 0 {
		return list[i], nil
	}
	return Rotation{}, fault.NotFound("rotation")
}

func (s *Service) readRotation(ctx context.Context, q *db.Queries, workspace, id uuid.UUID, now time.Time) (Rotation, error) {
	list, _, err := s.readRotations(ctx, q, workspace, now)
	if err != nil {
		return Rotation{}, err
	}
	return findRotation(list, id)
}

// Rotations lists the workspace's rotations, oldest first, with who is on call now.
func (s *Service) Rotations(ctx context.Context, who actor.Actor) ([]Rotation, error) {
	list, _, err := s.readRotations(ctx, s.store.Queries, who.WorkspaceID, s.store.Now())
	return list, err
}

// Rotation returns one rotation.
func (s *Service) Rotation(ctx context.Context, who actor.Actor, id uuid.UUID) (Rotation, error) {
	return s.readRotation(ctx, s.store.Queries, who.WorkspaceID, id, s.store.Now())
}

// CreateRotation stores a new rotation.
func (s *Service) CreateRotation(ctx context.Context, who actor.Actor, spec RotationSpec) (Rotation, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Rotation, error) { return s.CreateRotationIn(ctx, tx, who, spec) })
}

// CreateRotationIn is CreateRotation as part of a larger change.
func (s *Service) CreateRotationIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec RotationSpec) (Rotation, error) {
	t, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return Rotation{}, err
	}
	if len(t.rotations) >= maxOfEach {
		return Rotation{}, fault.Forbidden("a workspace can have at most %d rotations", maxOfEach)
	}
	return s.saveRotation(ctx, t, Rotation{ID: db.NewID()}, spec)
}

// UpdateRotation replaces a rotation's settings. Its overrides stay, and so does its first day unless one is given.
func (s *Service) UpdateRotation(ctx context.Context, who actor.Actor, id uuid.UUID, spec RotationSpec) (Rotation, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Rotation, error) { return s.UpdateRotationIn(ctx, tx, who, id, spec) })
}

// UpdateRotationIn is UpdateRotation as part of a larger change.
func (s *Service) UpdateRotationIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, spec RotationSpec) (Rotation, error) {
	t, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return Rotation{}, err
	}
	stored, err := findRotation(t.rotations, id)
	if err != nil {
		return Rotation{}, err
	}
	spec.StartDate = cmp.Or(spec.StartDate, stored.StartDate)
	return s.saveRotation(ctx, t, stored, spec)
}

func (s *Service) saveRotation(ctx context.Context, t *team, stored Rotation, spec RotationSpec) (Rotation, error) {
	var bad fault.Fields
	normalizeName(&bad, &spec.Name)
	bad.Merge("", spec.Normalize(t.tx.Now))
	// One who has left keeps their turn as a gap, so that nobody else's turn moves unasked.
	requireKnown(&bad, "people", "a member", spec.People, func(id uuid.UUID) bool { return t.people.has(id) || slices.Contains(stored.People, id) })
	spec.Channels = slices.DeleteFunc(oncall.IDSet(spec.Channels), func(id uuid.UUID) bool { return !t.hasChannel(id) && slices.Contains(stored.Channels, id) })
	requireKnown(&bad, "channels", "a channel", spec.Channels, t.hasChannel)
	body, err := json.Marshal(spec)
	if err := cmp.Or(bad.Err(), err); err != nil {
		return Rotation{}, err
	}
	err = t.tx.SaveRotation(ctx, db.SaveRotationParams{
		ID:          stored.ID,
		WorkspaceID: t.workspace,
		Name:        spec.Name,
		Spec:        body,
		Now:         t.tx.Now,
	})
	if db.IsDuplicate(err, "rotations_one_name") {
		err = fault.Invalid("name", "is that of another rotation")
	}
	if err != nil {
		return Rotation{}, err
	}
	return s.readRotation(ctx, t.tx.Queries, t.workspace, stored.ID, t.tx.Now)
}

// DeleteRotation removes a rotation that no policy calls on.
func (s *Service) DeleteRotation(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeleteRotationIn(ctx, tx, who, id) })
}

// DeleteRotationIn is DeleteRotation as part of a larger change.
func (s *Service) DeleteRotationIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if _, err := s.beginChange(ctx, tx, who); err != nil {
		return err
	}
	policies, err := policiesOf(tx.WorkspacePolicies(ctx, who.WorkspaceID))
	if err != nil {
		return err
	}
	for _, p := range policies {
		if slices.ContainsFunc(p.Steps, func(step oncall.Step) bool { return slices.Contains(step.Rotations, id) }) {
			return fault.Conflict("the policy %s calls on this rotation; change that first", p.Name)
		}
	}
	deleted, err := tx.DeleteRotation(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete rotation: %w", err)
	}
	if deleted == 0 {
		return fault.NotFound("rotation")
	}
	return nil
}
