// Package cache holds values that are expensive to build and that monitors can share,
// such as compiled regular expressions and parsed certificates.
package cache

import lru "github.com/hashicorp/golang-lru/v2"

// MaxEntries is the size of each cache.
const MaxEntries = 4096

// LRU evicts the least recently used entry when it is full. It is safe for concurrent use.
type LRU[K comparable, V any] struct {
	*lru.Cache[K, V]
}

// New returns an empty cache.
func New[K comparable, V any]() LRU[K, V] {
	entries, _ := lru.New[K, V](MaxEntries) // It fails only for a size below one.
	return LRU[K, V]{Cache: entries}
}

// Load returns the value for key, and builds it on first use. A failure is not cached.
func (c LRU[K, V]) Load(key K, build func(K) (V, error)) (V, error) {
	if value, ok := c.Get(key); ok {
		return value, nil
	}
	value, err := build(key)
	if err != nil {
		return value, err
	}
	// If another goroutine built the value first, both must use the same one.
	if first, ok, _ := c.PeekOrAdd(key, value); ok {
		return first, nil
	}
	return value, nil
}
