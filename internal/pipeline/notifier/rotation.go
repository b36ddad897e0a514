package notifier

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/oncall"
)

const (
	// ShiftHorizon is how far ahead the end of the current shift is looked for.
	ShiftHorizon = 35 * 24 * time.Hour
	// OverrideRetention is how long an override is kept after it ends.
	OverrideRetention = 90 * 24 * time.Hour
)

// Person is a member who can be on call. A viewer cannot, because a viewer may not acknowledge incidents.
type Person struct {
	ID    uuid.UUID `json:"id"`
	Email string    `json:"email"`
}

// People is the members of a workspace who can be on call, in the order in which they joined.
type People []Person

// ReadPeople lists who can be on call in a workspace.
func ReadPeople(ctx context.Context, q *db.Queries, workspaceID uuid.UUID) (People, error) {
	members, err := q.ListMembers(ctx, workspaceID)
	if err != nil {
		return nil, fmt.Errorf("read the members of workspace %s: %w", workspaceID, err)
	}
	var people People
	for _, member := range members {
		if actor.Role(member.Role) != actor.Viewer {
			people = append(people, Person{ID: member.ID, Email: member.Email})
		}
	}
	return people, nil
}

// Email is a person's address, or "" for someone who is not in the list.
func (p People) Email(id uuid.UUID) string {
	if i := slices.IndexFunc(p, func(person Person) bool { return person.ID == id }); i >= 0 {
		return p[i].Email
	}
	return ""
}

// Has reports whether the person can be on call.
func (p People) Has(id uuid.UUID) bool { return p.Email(id) != "" }

// RotationSpec is the settings of an on-call rotation.
type RotationSpec struct {
	Name string `json:"name" label:"Name" placeholder:"Primary"`
	oncall.Pattern
	Channels []uuid.UUID `json:"channels,omitempty" format:"uuid" label:"Announce handovers on" doc:"The person who takes over is always notified."`
}

// Duty is who is on call now.
type Duty struct {
	UserID   uuid.UUID `json:"user_id,omitzero" doc:"Omitted when nobody is on call."`
	Email    string    `json:"email,omitempty"`
	Until    time.Time `json:"until,omitzero" doc:"Omitted when nothing changes in the next five weeks."`
	Override bool      `json:"override,omitempty"`
}

// Rotation is a stored rotation with who is on call for it.
type Rotation struct {
	Row db.Rotation
	// Err is set if the stored settings cannot be read. The fields below it are then zero.
	Err error

	Spec      RotationSpec
	Overrides []db.RotationOverride
	Schedule  oncall.Rotation
	OnCall    Duty
}

// ReadRotations lists a workspace's rotations, oldest first, including those that cannot be read.
func ReadRotations(ctx context.Context, q *db.Queries, workspaceID uuid.UUID, people People, now time.Time) ([]Rotation, error) {
	rows, err := q.WorkspaceRotations(ctx, workspaceID)
	if err != nil {
		return nil, fmt.Errorf("read the rotations of workspace %s: %w", workspaceID, err)
	}
	if len(rows) == 0 {
		return nil, nil
	}
	overrides, err := q.WorkspaceOverrides(ctx, workspaceID, now.Add(-OverrideRetention))
	if err != nil {
		return nil, fmt.Errorf("read the overrides of workspace %s: %w", workspaceID, err)
	}
	rotations := make([]Rotation, len(rows))
	for i, row := range rows {
		rotations[i] = decodeRotation(row, overrides, people, now)
	}
	return rotations, nil
}

func decodeRotation(row db.Rotation, overrides []db.RotationOverride, people People, now time.Time) Rotation {
	var spec RotationSpec
	if err := json.Unmarshal(row.Spec, &spec); err != nil {
		return Rotation{Row: row, Err: fmt.Errorf("decode rotation %s: %w", row.ID, err)}
	}
	if len(spec.People) == 0 {
		return Rotation{Row: row, Err: fmt.Errorf("rotation %s has no people", row.ID)}
	}
	rotation := Rotation{Row: row, Spec: spec, Schedule: oncall.Rotation{Pattern: spec.Pattern, Present: people.Has}}
	for _, override := range overrides {
		if override.RotationID != row.ID {
			continue
		}
		shift := oncall.Shift{Start: override.StartsAt, End: override.EndsAt, UserID: override.UserID}
		rotation.Schedule.Overrides = append(rotation.Schedule.Overrides, shift)
		rotation.Overrides = append(rotation.Overrides, override)
	}
	rotation.OnCall = currentDuty(rotation.Schedule, people, now)
	return rotation
}

func currentDuty(schedule oncall.Rotation, people People, now time.Time) Duty {
	shifts := schedule.Shifts(now, now.Add(ShiftHorizon))
	current := shifts[0]
	duty := Duty{UserID: current.UserID, Email: people.Email(current.UserID), Override: current.Override}
	if i := slices.IndexFunc(shifts, func(shift oncall.Shift) bool { return shift.UserID != current.UserID }); i >= 0 {
		duty.Until = shifts[i].Start
	}
	return duty
}
