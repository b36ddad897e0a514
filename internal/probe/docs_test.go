package probe

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fields"
	"stillup/internal/testenv/manual"
)

const docsMarker = "<!-- The rest is written by: go test ./internal/probe -run Docs -update -->\n"

func TestDocsListEveryTypeAndField(t *testing.T) {
	page := &reference{t: t}
	page.writeTypes()
	page.WriteString("\n## Fields\n\nA dash means that the field is empty or off unless you set it.\n")
	common := defaultsOf(t, "http")
	page.writeSection("Every type", reflect.TypeFor[checkspec.Settings](), common, "")
	page.writeSection("An assertion", reflect.TypeFor[checkspec.Assertion](), assertionDefaults(t), "")
	page.writeSection("The `tls` group inside a type's options", reflect.TypeFor[checkspec.TLSConfig](), common, "http.tls.")
	for _, checkType := range checkspec.Types() {
		page.writeSection("`"+checkType.Name+"`", checkType.Options, defaultsOf(t, checkType.Name), checkType.Name+".")
	}
	manual.EndsWith(t, "../../docs/checks.md", docsMarker, page.String())
}

// sample marks the values that a test had to supply because they have no default.
const sample = "sample"

// requiredOptions are the least that the types with required options accept. They also
// open each nested group, so that Normalize fills in its defaults.
var requiredOptions = map[string]string{
	"http":     `{"oauth2":{"token_url":"sample.test","client_id":"sample"}}`,
	"flow":     `{"steps":[{"captures":[{"name":"sample","path":"sample"}]}]}`,
	"postgres": `{"username":"sample"}`,
	"mysql":    `{"username":"sample"}`,
}

// defaults maps a field's dotted path to the text of its Default cell.
type defaults map[string]string

// defaultsOf finds a type's defaults by normalizing the least settings that it accepts.
func defaultsOf(t *testing.T, name string) defaults {
	options := cmp.Or(requiredOptions[name], "{}")
	settings := normalized(t, `{"type":%q,"target":"sample.test:1",%q:%s}`, name, name, options)
	const required = "Required"
	cells := defaults{}
	for path, values := range fields.Encode(settings) {
		path = strings.ReplaceAll(path, ".0.", ".")
		value := strings.Join(values, ", ")
		cells[path] = "`" + value + "`"
		if strings.Contains(value, sample) {
			cells[path] = required
		}
	}
	cells["type"] = required
	cells["flow.steps"] = required
	return cells
}

// assertionDefaults describes the defaults that depend on the check's type and on the source.
func assertionDefaults(t *testing.T) defaults {
	var operators []string
	for _, source := range []string{checkspec.SourceBody, checkspec.SourceJSON, checkspec.SourceHeader, checkspec.SourceDuration} {
		settings := normalized(t, `{"type":"http","target":"a.test","assertions":[{"source":%q,"path":"a","value":"1"}]}`, source)
		operators = append(operators, fmt.Sprintf("`%s` for `%s`", settings.Assertions[0].Op, source))
	}
	for _, checkType := range checkspec.Types() {
		options := cmp.Or(requiredOptions[checkType.Name], "{}")
		settings := normalized(t, `{"type":%[1]q,"target":"a.test:1",%[1]q:%s,"assertions":[{"value":"1"}]}`, checkType.Name, options)
		if got := settings.Assertions[0].Source; got != checkType.Sources[0] {
			t.Errorf("the default source of %s is %s, which is not its first", checkType.Name, got)
		}
	}
	return defaults{"source": "The type's first source", "op": strings.Join(operators, ", ")}
}

// reference is the generated part of the page.
type reference struct {
	strings.Builder
	t *testing.T
}

func (r *reference) writeTypes() {
	r.WriteString("\n## Types\n\n| Type | What it does | Example target | Assertion sources | Default interval | Shortest interval |\n")
	r.WriteString("|---|---|---|---|---|---|\n")
	for _, checkType := range checkspec.Types() {
		fmt.Fprintf(r, "| `%s` | %s | `%s` | %s | %d s | %d s |\n", checkType.Name, checkType.Doc, checkType.TargetPlaceholder,
			strings.Join(checkType.Sources, ", "), checkType.DefaultIntervalSeconds, checkType.MinIntervalSeconds)
	}
}

// writeSection lists the fields of a struct, whose defaults are found under the given path.
func (r *reference) writeSection(title string, group reflect.Type, cells defaults, path string) {
	fmt.Fprintf(r, "\n### %s\n\n| Field | Default | Meaning |\n|---|---|---|\n", title)
	r.writeRows(group, "", func(name string) string { return cmp.Or(cells[path+name], "–") })
}

func (r *reference) writeRows(group reflect.Type, prefix string, defaultOf func(name string) string) {
	for field := range group.Fields() {
		if field.Anonymous {
			continue
		}
		name, optional := strings.CutSuffix(field.Tag.Get("json"), ",omitempty")
		meaning := field.Tag.Get("doc")
		wantOptional := name != "type"
		if meaning == "" || field.Tag.Get("label") == "" || optional != wantOptional {
			r.t.Errorf("%s.%s needs a label, a doc and omitempty", group, field.Name)
		}
		if enum := field.Tag.Get("enum"); enum != "" {
			meaning += " The choices are `" + strings.ReplaceAll(enum, ",", "`, `") + "`."
		}
		if field.Tag.Get("secret") == "true" && field.Type.Kind() == reflect.String {
			meaning += " It is never shown again after it is saved."
		}
		fmt.Fprintf(r, "| `%s%s` | %s | %s |\n", prefix, name, defaultOf(prefix+name), meaning)
		if nested, ok := nestedGroup(field.Type); ok {
			r.writeRows(nested, prefix+name+".", defaultOf)
		}
	}
}

// nestedGroup returns the struct behind a field, unless it has a section of its own.
func nestedGroup(field reflect.Type) (reflect.Type, bool) {
	if field.Kind() != reflect.Pointer && field.Kind() != reflect.Slice {
		return nil, false
	}
	nested := field.Elem()
	hasOwnSection := nested == reflect.TypeFor[checkspec.Assertion]() || nested == reflect.TypeFor[checkspec.TLSConfig]()
	return nested, nested.Kind() == reflect.Struct && !hasOwnSection
}
