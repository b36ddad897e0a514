package monitor

import "time"

// A parent that has no result must not hide its child's outage for long.
const maxParentWait = 2 * time.Minute

// Hold says why a monitor's "down" alert waits for a monitor that it depends on.
type Hold int

// The holds, weakest first.
const (
	NotHeld Hold = iota
	// HeldForRecheck waits for a run of the child that is newer than the parent's recovery.
	HeldForRecheck
	// HeldForParentCheck waits to learn whether the parent is down too.
	HeldForParentCheck
	// HeldByParent lasts while the parent is down.
	HeldByParent
)

// HeldBy decides whether one of a monitor's parents delays its alert.
// Only a polled parent can be asked to check itself now.
func (s *Status) HeldBy(parent *Status, parentPolled bool, now Instant) Hold {
	opened := s.FlippedAt
	if !s.Incident {
		opened = now
	}
	parentUndecided := parent.Confirming() || parent.Decided < s.Observed.Since
	switch {
	case parent.Paused:
		return NotHeld
	case parent.Observed.State == Down:
		return HeldByParent
	case parentPolled && parentUndecided && now.Sub(opened) < maxParentWait:
		return HeldForParentCheck
	case s.Decided != 0 && s.Decided <= parent.FlippedAt && now.Sub(parent.FlippedAt) < maxParentWait:
		return HeldForRecheck
	}
	return NotHeld
}
