package checkspec

import (
	"reflect"
	"sync"
)

// defaultHTTP holds the options of a monitor that has only a URL, as most do.
var defaultHTTP = sync.OnceValue(func() *HTTP {
	s := Settings{Type: httpType.Name, Target: "https://example.com"}
	_ = s.Normalize() // These settings are valid.
	return s.HTTP
})

// Compact makes normalized settings share their HTTP options if those are the defaults,
// which saves a third of their memory. The settings must not be changed afterwards.
func (s *Settings) Compact() {
	if plain := defaultHTTP(); reflect.DeepEqual(s.HTTP, plain) {
		s.HTTP = plain
	}
}
