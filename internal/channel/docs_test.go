package channel

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"stillup/internal/lib/fields"
	"stillup/internal/testenv/manual"
)

func TestDocsListEveryChannelAndSetting(t *testing.T) {
	manual.EndsWith(t, "../../docs/channels.md", "<!-- The rest is written by: go test ./internal/channel -run Docs -update -->\n", settingsTables())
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
