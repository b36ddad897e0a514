// Package actor says who is calling an operation.
package actor

import (
	"github.com/google/uuid"

	"stillup/internal/lib/fault"
)

// Role is what a member may do in a workspace.
type Role string

// The roles, from most to least powerful.
const (
	Owner  Role = "owner"
	Admin  Role = "admin"
	Member Role = "member"
	Viewer Role = "viewer"
)

var ranks = map[Role]int{Viewer: 1, Member: 2, Admin: 3, Owner: 4}

// Actor is a person or an API key acting in one workspace.
type Actor struct {
	WorkspaceID uuid.UUID
	// UserID is zero when the caller is not a person.
	UserID uuid.UUID
	// Name appears in timelines: a person's name or email address, or a key's name.
	Name string
	Role Role
	// Operator marks the instance owner's workspace, which has no quotas and
	// may reach private addresses.
	Operator bool
	// Suspended limits every role to what a viewer may do.
	Suspended bool
}

// ErrSuspended refuses a change to a suspended workspace.
var ErrSuspended = fault.Forbidden("this workspace is suspended, so nothing in it can be changed")

// Can reports whether the actor holds the role or a higher one.
func (a Actor) Can(role Role) bool { return a.Require(role) == nil }

// Operates reports whether the actor runs the instance.
func (a Actor) Operates() bool { return a.Operator && a.Can(Admin) }

// Require refuses an actor below the role.
func (a Actor) Require(role Role) error {
	if a.Suspended && role != Viewer {
		return ErrSuspended
	}
	return a.RequireEvenIfSuspended(role)
}

// RequireEvenIfSuspended is Require for what a suspension still allows: exporting or deleting data.
func (a Actor) RequireEvenIfSuspended(role Role) error {
	if ranks[a.Role] < ranks[role] {
		return fault.Forbidden("this needs the %s role; yours is %s", role, a.Role)
	}
	return nil
}
