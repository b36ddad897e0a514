// Package throttle keeps a fault that repeats from flooding the log.
package throttle

import (
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	repeatAfter    = 30 * time.Second
	rememberedKeys = 1000
)

// Throttle allows each key at most once in 30 seconds.
type Throttle struct {
	allowedAt *lru.Cache[string, time.Time]
}

// New returns a throttle that has seen no key.
func New() *Throttle {
	allowedAt, _ := lru.New[string, time.Time](rememberedKeys) // only a size below one is refused
	return &Throttle{allowedAt: allowedAt}
}

// Allow reports whether the line with this key should be logged now.
func (t *Throttle) Allow(key string, now time.Time) bool {
	if at, ok := t.allowedAt.Get(key); ok && now.Sub(at) < repeatAfter {
		return false
	}
	t.allowedAt.Add(key, now)
	return true
}
