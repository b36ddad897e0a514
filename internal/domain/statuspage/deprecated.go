package statuspage

import "github.com/google/uuid"

// KeepIdentities is kept for other modules, which reach it through the types of package api.
//
// Deprecated: Use KeepComponentIDs.
func (s *Spec) KeepIdentities(before *Spec, newID func() uuid.UUID) {
	s.KeepComponentIDs(before, newID)
}
