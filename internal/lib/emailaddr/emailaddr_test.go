package emailaddr

import (
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for name, tc := range map[string]struct{ typed, want string }{
		"bare":              {typed: " Ann@Example.test\n", want: "ann@example.test"},
		"display name":      {typed: "Ann <ann@example.test>", want: "ann@example.test"},
		"mailto link":       {typed: "MAILTO:ann@example.test", want: "ann@example.test"},
		"empty":             {typed: " "},
		"no domain":         {typed: "ann"},
		"two addresses":     {typed: "ann@example.test, bob@example.test"},
		"quoted local part": {typed: `"a b"@example.test`},
		"too long":          {typed: strings.Repeat("a", maxBytes) + "@example.test"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Parse("to", tc.typed)
			wantError := tc.want == ""
			if got != tc.want || (err != nil) != wantError {
				t.Errorf("got %q, %v; want %q", got, err, tc.want)
			}
		})
	}
}
