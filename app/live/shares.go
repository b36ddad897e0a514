package live

import (
	"slices"
	"sync"
)

// Share is how many streams one client or one workspace may have open, so that it cannot use them all up.
type Share struct {
	Of      string
	Streams int
}

type shares struct {
	mu   sync.Mutex
	open map[string]int
}

func (s *shares) full(wanted []Share) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(wanted, func(share Share) bool { return s.open[share.Of] >= share.Streams })
}

func (s *shares) add(taken []Share, count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open == nil {
		s.open = map[string]int{}
	}
	for _, share := range taken {
		s.open[share.Of] += count
		if s.open[share.Of] == 0 {
			delete(s.open, share.Of)
		}
	}
}
