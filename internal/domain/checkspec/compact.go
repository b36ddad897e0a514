package checkspec

import (
	"reflect"
	"sync"
)

// defaultHTTP is the options of a monitor that was given a URL and nothing else, as most are.
var defaultHTTP = sync.OnceValue(func() *HTTP {
	s := Settings{Type: httpType.Name, Target: "https://example.com"}
	_ = s.Normalize() // these settings are valid
	return s.HTTP
})

// Compact shares what normalized settings have in common with others, which
// saves a third of their memory. They must not be changed afterwards.
func (s *Settings) Compact() {
	if plain := defaultHTTP(); reflect.DeepEqual(s.HTTP, plain) {
		s.HTTP = plain
	}
}
