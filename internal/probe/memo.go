package probe

import "sync"

const maxMemoEntries = 4096

// memo is a bounded map. What it holds stays out of Settings, which remain
// small and plain, and is shared by monitors that have it in common.
type memo[K comparable, V any] struct {
	mu      sync.RWMutex
	entries map[K]V
}

func (m *memo[K, V]) get(key K) (V, bool) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	value, ok := m.entries[key]
	return value, ok
}

func (m *memo[K, V]) put(key K, value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.entries == nil {
		m.entries = map[K]V{}
	}
	if _, replaces := m.entries[key]; !replaces && len(m.entries) >= maxMemoEntries {
		for victim := range m.entries {
			delete(m.entries, victim)
			break
		}
	}
	m.entries[key] = value
}

// load returns the value for key, building it on first use.
func (m *memo[K, V]) load(key K, build func(K) (V, error)) (V, error) {
	if value, ok := m.get(key); ok {
		return value, nil
	}
	value, err := build(key)
	if err == nil {
		m.put(key, value)
	}
	return value, err
}
