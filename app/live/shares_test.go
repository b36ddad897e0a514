package live

import "testing"

func TestAShareFillsAndEmptiesAlone(t *testing.T) {
	var s shares
	mine := []Share{{"me", 2}, {"workspace", 10}}
	theirs := []Share{{"them", 2}, {"workspace", 10}}
	s.add(mine, 2)
	if !s.full(mine) || s.full(theirs) {
		t.Errorf("with %v open, the wrong client is refused", s.open)
	}
	s.add(mine, -2)
	if s.full(mine) || len(s.open) > 0 {
		t.Errorf("%v is left", s.open)
	}
}
