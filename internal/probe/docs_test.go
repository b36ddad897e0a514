package probe

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"stillup/internal/domain/checkspec"
	"stillup/internal/testenv/manual"
)

func TestDocsListEveryTypeAndField(t *testing.T) {
	manual.EndsWith(t, "../../docs/checks.md", "<!-- The rest is written by: go test ./internal/probe -run Docs -update -->\n", referenceTables(t))
}

func referenceTables(t *testing.T) string {
	var out strings.Builder
	out.WriteString("\n## Types\n\n| Type | Does | Example target | Assertions on | Default and shortest interval |\n|---|---|---|---|---|\n")
	for _, kind := range checkspec.Types() {
		fmt.Fprintf(&out, "| `%s` | %s | `%s` | %s | %d s, %d s |\n",
			kind.Name, kind.Doc, kind.TargetPlaceholder, strings.Join(kind.Sources, ", "), kind.DefaultIntervalSeconds, kind.MinIntervalSeconds)
	}
	section := func(title string, fields reflect.Type) {
		fmt.Fprintf(&out, "\n### %s\n\n| Field | Meaning |\n|---|---|\n", title)
		fieldRows(t, &out, "", fields)
	}
	out.WriteString("\n## Fields\n")
	section("Every type", reflect.TypeFor[checkspec.Settings]())
	section("An assertion", reflect.TypeFor[checkspec.Assertion]())
	section("The `tls` group inside a type's options", reflect.TypeFor[checkspec.TLSConfig]())
	for _, kind := range checkspec.Types() {
		section("`"+kind.Name+"`", kind.Options)
	}
	return out.String()
}

func fieldRows(t *testing.T, out *strings.Builder, prefix string, fields reflect.Type) {
	for field := range fields.Fields() {
		if field.Anonymous {
			continue
		}
		name, optional := strings.CutSuffix(field.Tag.Get("json"), ",omitempty")
		meaning := field.Tag.Get("doc")
		if meaning == "" || field.Tag.Get("label") == "" || optional == (name == "type") {
			t.Errorf("%s.%s needs a label, a doc and omitempty", fields, field.Name)
		}
		if enum := field.Tag.Get("enum"); enum != "" {
			meaning += " One of `" + strings.ReplaceAll(enum, ",", "`, `") + "`."
		}
		if field.Tag.Get("secret") == "true" && field.Type.Kind() == reflect.String {
			meaning += " Write-only."
		}
		fmt.Fprintf(out, "| `%s%s` | %s |\n", prefix, name, meaning)
		if kind := field.Type.Kind(); kind == reflect.Pointer || kind == reflect.Slice {
			if inner := field.Type.Elem(); inner.Kind() == reflect.Struct && inner != reflect.TypeFor[checkspec.Assertion]() && inner != reflect.TypeFor[checkspec.TLSConfig]() {
				fieldRows(t, out, prefix+name+".", inner)
			}
		}
	}
}
