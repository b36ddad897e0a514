package accounts

import (
	"encoding/base64"
	"fmt"
	"time"

	"github.com/google/uuid"
)

// ticket is the state of a step in progress. It is encrypted, and the browser carries it.
type ticket struct {
	Purpose string    `json:"p"`
	Expires time.Time `json:"e"`
	User    uuid.UUID `json:"u,omitzero"`
	Secret  []byte    `json:"s,omitempty"`
	OIDC    *oidcStep `json:"o,omitempty"`
}

func (s *Service) seal(state ticket, lifetime time.Duration) (string, error) {
	state.Expires = s.store.Now().Add(lifetime)
	sealed, err := s.options.Box.SealJSON(state)
	if err != nil {
		return "", fmt.Errorf("encrypt the %s ticket: %w", state.Purpose, err)
	}
	return base64.RawURLEncoding.EncodeToString(sealed), nil
}

// unseal reports false for a ticket that is forged, has expired or is for another purpose.
func (s *Service) unseal(purpose, encoded string) (state ticket, valid bool) {
	sealed, _ := base64.RawURLEncoding.DecodeString(encoded) // A ticket that does not decode does not decrypt either.
	if err := s.options.Box.OpenJSON(sealed, &state); err != nil {
		return ticket{}, false
	}
	if state.Purpose != purpose || s.store.Now().After(state.Expires) {
		return ticket{}, false
	}
	return state, true
}
