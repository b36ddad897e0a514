package configfile

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

const clean = "monitors:\n  - name: Café\n    body: |\n      a\n      b\n    tags: [a, b]\n"

func parsed(t *testing.T, file string) *Node {
	t.Helper()
	root, bad := Parse([]byte(file))
	if bad != nil {
		t.Fatal(bad.Err("f"))
	}
	return root
}

func TestFilesAsPeopleSaveThemReadTheSame(t *testing.T) {
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	files := []string{"\uFEFF" + clean, windows, strings.ReplaceAll(clean, "\n", "\r"), "---\n" + clean + "---\n", clean + "  -\n    # none\n"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			file, _ := unicode.UTF16(order, mark).NewEncoder().String(windows)
			files = append(files, file)
		}
	}
	for _, file := range files {
		if !Equal(parsed(t, file), parsed(t, clean)) {
			t.Errorf("%q reads differently", file)
		}
	}
}

func TestAMergeYieldsToAnItemsOwnFields(t *testing.T) {
	root := parsed(t, "x-usual: &usual {type: http, paused: true, tags: [a]}\nmonitors:\n  - <<: *usual\n    paused: false\n    tags:\n")
	if !Equal(root.Child(Monitors), parsed(t, "monitors: [{paused: false, type: http}]").Child(Monitors)) {
		t.Error("the merge went wrong")
	}
}

func TestABadFileIsRefusedWithItsLineAndCause(t *testing.T) {
	laughs := "x-0: &a0 [a, a, a, a, a, a, a, a, a]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("x-%d: &a%d [%s]\n", i+1, i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9))
	}
	var wide strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&wide, "x-%d: 1\n", i)
	}
	for _, tc := range []struct{ file, cause string }{
		{file: "# nothing\n", cause: "f:1: the file is empty"},
		{file: "monitors:\n  - name: a\n\ttype: http\n", cause: "f:3: is indented with a tab"},
		{file: "monitors:\n  - name:\u00a0a\n    type: b\n", cause: "f:2: has a no-break space"},
		{file: "monitors:\n  - name: Caf\xe9\n", cause: "f:2: has bytes that are not text; save the file as UTF-8"},
		{file: "monitors:\n  - name: a\n    name: b\n", cause: "f:3: name: was already given on line 2"},
		{file: "monitors:\n  - name: a: b\n", cause: "f:2: is not valid YAML"},
		{file: "monitors:\n  - tags: [${A}]\n", cause: "put ${NAME} in quotes"},
		{file: "monitors:\n  - password: *hush\n", cause: "f:2: has an alias without an anchor"},
		{file: "monitors:\n  - password: !hush\n", cause: "f:2: has a tag"},
		{file: "monitors: []\n---\nchannels: []\n", cause: "f:2: starts a second document"},
		{file: "- name: a\n", cause: "f:1: the file must start with a section"},
		{file: "\nendpoints: []\n", cause: "f:2: endpoints: is not a section"},
		{file: "monitors:\n  name: a\n", cause: "f:1: monitors: must be a list"},
		{file: "x-a: &a [*a]\n", cause: "is nested more than 32 deep"},
		{file: "x-a: " + strings.Repeat("[", 100_000), cause: "max depth"},
		{file: "x-a: " + strings.Repeat("[", 1<<20), cause: "f:1: the file holds too many values"},
		{file: laughs, cause: "counting what its aliases stand for"},
		{file: wide.String(), cause: "has more than 200 fields"},
		{file: strings.Repeat("#", MaxBytes+1), cause: "the file is over 3 MiB"},
	} {
		t.Run(tc.cause, func(t *testing.T) {
			_, bad := Parse([]byte(tc.file))
			if got := fmt.Sprint(bad.Err("f")); !strings.Contains(got, tc.cause) || strings.Contains(got, "hush") {
				t.Errorf("%.40q: got %q, want %q", tc.file, got, tc.cause)
			}
		})
	}
}

func TestVariablesAreFilledInOnce(t *testing.T) {
	values := map[string]string{"A": "${B}", "B": "b"}
	for template, want := range map[string]string{
		"${A}-${B}": "${B}-b", "$$": "$", "$${A}": "${A}", "$$${B}": "$b", "$.a $A ^a$": "$.a $A ^a$",
		"${C}": unsetError("C").Error(), "${A:-x}": errBadDollar.Error(),
	} {
		t.Run(template, func(t *testing.T) {
			got, err := expand(template, values, nil)
			if err != nil {
				got = err.Error()
			}
			if got != want {
				t.Errorf("%s: got %q, want %q", template, got, want)
			}
		})
	}
}

func TestKeysFollowFromNames(t *testing.T) {
	for name, want := range map[string]string{" Café  API ": "cafe-api", "db_1.example.com": "db-1-example-com"} {
		t.Run(want, func(t *testing.T) {
			if got := KeyFrom(name); got != want {
				t.Errorf("%q gives %q, want %q", name, got, want)
			}
		})
	}
	if KeyFrom("Магазин API") == KeyFrom("Склад API") {
		t.Error("names in another script share a key")
	}
}

type sample struct {
	Text    string            `json:"text"`
	List    []string          `json:"list"`
	Entries map[string]string `json:"entries"`
}

// writtenAndRead is what applying an export makes of the text, wherever it stands.
func writtenAndRead(s string) error {
	want := sample{Text: s, List: []string{s, s}, Entries: map[string]string{strings.ToValidUTF8(s[:min(len(s), 100)], ""): s}}
	item := Item{Key: KeyFrom(s), Node: Encode(&want, nil)}
	Conceal(Monitors, item, Names{})
	var file strings.Builder
	WriteSection(&file, Monitors, []Item{item})
	root, bad := Parse([]byte(file.String()))
	var got sample
	var d Decoder
	if bad == nil {
		for _, read := range Items(root.Child(Monitors), nil, &bad) {
			d.Decode(read.Node, nil, &got)
		}
	}
	if !reflect.DeepEqual(got, want) {
		return fmt.Errorf("%q came back as %q, with %v %v, from:\n%s", s, got, bad, d.Problems, &file)
	}
	return nil
}

func TestAnyTextSurvivesWritingAndReading(t *testing.T) {
	awkward := rapid.SampledFrom(strings.Split("a|no|null|~|007|1e3|<<|---| |\n|\r|\t|: | #|$|${|}|[|,|'|\"|\\|*|&|\u2028|\u0085|\uFEFF",
		"|"))
	rapid.Check(t, func(t *rapid.T) {
		pieces := rapid.SliceOfN(rapid.OneOf(awkward, awkward, awkward, rapid.StringN(0, 3, -1)), 0, 6).Draw(t, "pieces")
		if err := writtenAndRead(strings.Join(pieces, "")); err != nil {
			t.Fatal(err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{clean, "x-a: &a {text: '${A}'}\nmonitors: [{<<: *a, list: [$$], entries: {a: b}}]", "\xff\xfea\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if utf8.Valid(file) && len(file) < maxValueBytes/2 {
			if err := writtenAndRead(string(file)); err != nil {
				t.Fatal(err)
			}
		}
		root, bad := Parse(file)
		if root == nil && bad == nil {
			t.Fatal("neither read nor refused")
		}
		if section := root.Child(Monitors); section != nil {
			for _, item := range Items(section, func(n *Node) string { return n.Value("text") }, &bad) {
				new(Decoder).Decode(item.Node, nil, new(sample))
			}
		}
	})
}
