package treesize

import (
	"fmt"
	"strings"
	"testing"
)

func TestOnlyYAMLDenserThanARealFileIsCrowded(t *testing.T) {
	for entry, want := range map[string]bool{
		"- type: http\n  name: Shop\n  target: https://shop.example.test/\n  interval_seconds: 60\n": false,
		"- {type: http, name: Shop, target: https://shop.example.test/}\n":                           false,
		"a,": true, "-\n": true, "a:\n": true, "?\n": true, "[],": true, "-\u2028": true, `"":0,`: true,
	} {
		t.Run(fmt.Sprintf("%.20q", entry), func(t *testing.T) {
			if got := CrowdedYAML(strings.Repeat(entry, 3<<20/len(entry))); got != want {
				t.Errorf("3 MiB of %q: got %v", entry, got)
			}
		})
	}
}

func TestJSONValuesLeavesTextOut(t *testing.T) {
	if got := JSONValues([]byte(`{"a,[": [1, "\",{\\", {}]}`)); got != 5 {
		t.Errorf("got %d", got)
	}
}
