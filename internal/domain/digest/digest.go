// Package digest decides when a person gets alerts one by one, and when as a digest.
package digest

import (
	"maps"
	"time"

	"github.com/google/uuid"
)

const (
	// Handful is how many things may be in the news within Window before it is a storm.
	Handful = 5
	// Window is how long a message counts towards a storm.
	Window = time.Minute

	// Each digest of a storm gathers for twice as long as the one before.
	firstGathering = 15 * time.Second
	// MaxGathering is the longest that an alert waits for a digest.
	MaxGathering = 2 * time.Minute
)

// Step is what to do with the alerts that wait.
type Step int

// The steps.
const (
	// SendOne sends the next alert by itself.
	SendOne Step = iota
	// Wait sends nothing until DigestAt.
	Wait
	// Merge makes one digest of all that wait.
	Merge
)

// Memory is what one channel has lately sent. The zero value is a quiet channel's.
type Memory struct {
	// Told says when each thing was last the subject of a message of its own.
	Told      map[uuid.UUID]time.Time `json:"told,omitempty"`
	DigestAt  time.Time               `json:"digest_at,omitzero"`
	Gathering time.Duration           `json:"gathering,omitempty"`
	// Holding is true while alerts wait for DigestAt.
	Holding bool `json:"holding,omitempty"`
}

// Decide is given the distinct subjects of the alerts that wait, of which
// Handful+1 are enough, and the subject of the one that would go next.
func (m *Memory) Decide(now time.Time, waiting []uuid.UUID, next uuid.UUID) Step {
	maps.DeleteFunc(m.Told, func(_ uuid.UUID, at time.Time) bool { return now.Sub(at) >= Window })
	switch {
	case now.Before(m.DigestAt):
		m.Holding = true
		return Wait
	case m.Holding && len(waiting) > 1:
		m.Holding = false
		m.Told = nil
		m.gather(now, min(2*m.Gathering, MaxGathering))
		return Merge
	case !m.Holding && len(m.Told) > 0 && m.subjects(waiting) > Handful:
		m.Holding = true
		m.gather(now, firstGathering)
		return Wait
	}
	if m.Told == nil {
		m.Told = map[uuid.UUID]time.Time{}
	}
	if m.Holding {
		clear(m.Told) // one thing is no storm, so this one is over
	}
	m.Holding = false
	m.Told[next] = now
	return SendOne
}

func (m *Memory) gather(now time.Time, length time.Duration) {
	m.Gathering = length
	m.DigestAt = now.Add(length)
}

func (m *Memory) subjects(waiting []uuid.UUID) int {
	count := len(m.Told)
	for _, subject := range waiting {
		if _, told := m.Told[subject]; !told {
			count++
		}
	}
	return count
}
