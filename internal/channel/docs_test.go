package channel

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"stillup/internal/fields"
)

var updateDocs = flag.Bool("update", false, "rewrite the tables in docs/channels.md")

const (
	docsPath   = "../../docs/channels.md"
	docsMarker = "<!-- The rest is written by: go test ./internal/channel -run Docs -update -->\n"
)

func TestDocsListEveryChannelAndSetting(t *testing.T) {
	page, err := os.ReadFile(docsPath)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(page), docsMarker)
	want := prose + docsMarker + settingsTables()
	if *updateDocs {
		err = os.WriteFile(docsPath, []byte(want), 0o644)
	}
	if err != nil || !*updateDocs && string(page) != want {
		t.Errorf("docs/channels.md is out of date; run this test with -update (%v)", err)
	}
}

func when(condition bool, words string) string {
	if condition {
		return words
	}
	return ""
}

func settingsTables() string {
	var out strings.Builder
	fmt.Fprintf(&out, "\n## Placeholders\n\n`{{%s}}`\n\n## Settings\n", strings.Join(Placeholders(), "}}`, `{{"))
	for _, kind := range Types() {
		fmt.Fprintf(&out, "\n### `%s`\n\n%s\n\n| Field | Meaning |\n|---|---|\n", kind.Name, joined(" ", kind.Doc,
			when(kind.Machine, "Gets every event, never a digest."), when(kind.Paid, "Counts towards the monthly cap."),
			when(kind.Pace > 0, "At most one message in "+kind.Pace.String()+"."), when(kind.Address != "", "Can be a contact method.")))
		for _, f := range fields.Of(reflect.TypeOf(kind.New())) {
			fmt.Fprintf(&out, "| `%s` | %s |\n", f.Name, joined(" ", f.Label+".", f.Doc, when(f.Enum != nil, "One of `"+strings.Join(f.Enum, "`, `")+"`."),
				when(f.Required, "Required."), when(f.Secret && f.Kind == fields.Text, "Write-only.")))
		}
	}
	return out.String()
}
