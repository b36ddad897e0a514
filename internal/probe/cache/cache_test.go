package cache

import (
	"errors"
	"testing"
)

func TestAnEntryInUseSurvivesEviction(t *testing.T) {
	const inUse, idle = -1, -2
	cache := New[int, int]()
	builds := map[int]int{}
	load := func(key int) {
		value, err := cache.Load(key, func(key int) (int, error) {
			builds[key]++
			return key, nil
		})
		if err != nil || value != key {
			t.Fatalf("got %d, %v for key %d", value, err, key)
		}
	}
	load(idle)
	for key := range 10 * MaxEntries {
		load(inUse)
		load(key)
	}
	if builds[inUse] != 1 {
		t.Errorf("the entry in use was built %d times", builds[inUse])
	}
	if cache.Contains(idle) {
		t.Error("the idle entry was not evicted")
	}
	if cache.Len() != MaxEntries {
		t.Errorf("the cache holds %d entries, want %d", cache.Len(), MaxEntries)
	}
}

func TestAFailureIsNotCached(t *testing.T) {
	cache := New[string, int]()
	failure := errors.New("cannot build")
	_, err := cache.Load("key", func(string) (int, error) { return 0, failure })
	if !errors.Is(err, failure) || cache.Len() != 0 {
		t.Errorf("got %v and %d entries", err, cache.Len())
	}
}
