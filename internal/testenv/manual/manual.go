// Package manual keeps the generated parts of docs/ in step with the code.
package manual

import (
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the generated parts of docs/")

// EndsWith fails the test unless the page goes on with rest after the marker. With -update it makes it so.
func EndsWith(t *testing.T, path, marker, rest string) {
	t.Helper()
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(page), marker)
	want := prose + marker + rest
	switch {
	case string(page) == want:
	case !*update:
		t.Errorf("%s is out of date; run this test with -update", path)
	default:
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// Example returns the first code block in the given language, so that a test can run what the manual shows.
func Example(t *testing.T, path, language string) string {
	t.Helper()
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	_, rest, found := strings.Cut(string(page), "```"+language+"\n")
	if !found {
		t.Fatalf("%s has no example in %s", path, language)
	}
	example, _, _ := strings.Cut(rest, "```")
	return example
}
