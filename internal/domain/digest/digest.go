// Package digest decides when a person gets alerts one by one, and when as a digest.
package digest

import (
	"maps"
	"time"

	"github.com/google/uuid"
)

const (
	// Threshold is how many subjects may alert within Window before alerts are merged into digests.
	Threshold = 5
	// Window is how long a message counts towards that limit.
	Window = time.Minute

	// Each digest in a row collects alerts for twice as long as the one before.
	firstDelay = 15 * time.Second
	// MaxDelay is the longest that an alert waits for a digest.
	MaxDelay = 2 * time.Minute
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

// Memory is what one channel has sent recently. The zero value means nothing.
type Memory struct {
	// LastSentAt records when each subject last had a message of its own.
	LastSentAt map[uuid.UUID]time.Time `json:"told,omitempty"`
	DigestAt   time.Time               `json:"digest_at,omitzero"`
	Delay      time.Duration           `json:"gathering,omitempty"`
	// Holding is true while alerts wait for DigestAt.
	Holding bool `json:"holding,omitempty"`
}

// Decide chooses the next step. It takes the distinct subjects of the waiting alerts,
// of which one more than the limit is enough, and the subject of the alert that is next.
func (m *Memory) Decide(now time.Time, waiting []uuid.UUID, next uuid.UUID) Step {
	maps.DeleteFunc(m.LastSentAt, func(_ uuid.UUID, at time.Time) bool { return now.Sub(at) >= Window })
	switch {
	case now.Before(m.DigestAt):
		m.Holding = true
		return Wait
	case m.Holding && len(waiting) > 1:
		m.Holding = false
		m.LastSentAt = nil
		m.gather(now, min(2*m.Delay, MaxDelay))
		return Merge
	case !m.Holding && len(m.LastSentAt) > 0 && m.subjects(waiting) > Threshold:
		m.Holding = true
		m.gather(now, firstDelay)
		return Wait
	}
	if m.LastSentAt == nil {
		m.LastSentAt = map[uuid.UUID]time.Time{}
	}
	if m.Holding {
		clear(m.LastSentAt) // Only one subject is waiting, so the burst of alerts is over.
	}
	m.Holding = false
	m.LastSentAt[next] = now
	return SendOne
}

func (m *Memory) gather(now time.Time, length time.Duration) {
	m.Delay = length
	m.DigestAt = now.Add(length)
}

func (m *Memory) subjects(waiting []uuid.UUID) int {
	count := len(m.LastSentAt)
	for _, subject := range waiting {
		if _, sent := m.LastSentAt[subject]; !sent {
			count++
		}
	}
	return count
}
