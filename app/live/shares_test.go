package live

import "testing"

func TestOneClientsStreamLimitDoesNotAffectAnother(t *testing.T) {
	var s shares
	mine := []Share{{Of: "me", Streams: 2}, {Of: "workspace", Streams: 10}}
	theirs := []Share{{Of: "them", Streams: 2}, {Of: "workspace", Streams: 10}}
	s.add(mine, 2)
	if !s.full(mine) || s.full(theirs) {
		t.Errorf("with %v open, the wrong client is refused", s.open)
	}
	s.add(mine, -2)
	if s.full(mine) || len(s.open) > 0 {
		t.Errorf("%v is left", s.open)
	}
}
