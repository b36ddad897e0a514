package configfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	utf16 "golang.org/x/text/encoding/unicode"

	"stillup/internal/lib/treesize"
)

// Limits of a file. Those on values count an alias as all that it stands for.
const (
	MaxBytes       = 3 << 20
	MaxFilledBytes = 16 << 20
	maxValues      = 500_000
	maxDepth       = 32
	maxFields      = 200
)

var syntaxError = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

// Text decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ends.
func Text(file []byte) (string, Problems) {
	if len(file) > 2*MaxBytes {
		return "", tooLarge()
	}
	if len(file) >= 2 && (file[0] >= 0xFE || file[0] == 0 || file[1] == 0) {
		order := utf16.LittleEndian
		if file[0] == 0 {
			order = utf16.BigEndian
		}
		file, _ = utf16.UTF16(order, utf16.UseBOM).NewDecoder().Bytes(file) // it replaces what it cannot read
	}
	source := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(bytes.TrimPrefix(file, []byte("\uFEFF"))))
	if len(source) > MaxBytes {
		return "", tooLarge()
	}
	number := 0
	for line := range strings.Lines(source) {
		number++
		if !utf8.ValidString(line) || strings.ContainsFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }) {
			return "", Problems{{Line: number, Cause: "has bytes that are not text; save the file as UTF-8"}}
		}
	}
	return source, nil
}

func tooLarge() (bad Problems) {
	bad.Add(1, "", "the file is over %d MiB; split it, and apply the parts without --prune", MaxBytes>>20)
	return bad
}

// Parse reads a file. Aliases are resolved, and fields without a value are left out.
func Parse(file []byte) (*Node, Problems) {
	source, bad := Text(file)
	if bad != nil {
		return nil, bad
	}
	if treesize.CrowdedYAML(source) {
		return nil, Problems{{Line: 1, Cause: "the file holds too many values; split it, and apply the parts without --prune"}}
	}
	decoder := yaml.NewDecoder(strings.NewReader(source))
	var root *Node
	r := &reader{}
	for r.bad == nil {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, Problems{explain(source, err)}
		}
		n := r.read(document.Content[0], 0)
		switch {
		case n == nil:
		case root != nil:
			r.bad.Add(document.Line, "", "starts a second document; put everything in one")
		case n.Kind != Map:
			r.bad.Add(n.Line, "", "the file must start with a section, such as monitors:")
		default:
			root = n
		}
	}
	if r.bad != nil {
		return nil, r.bad
	}
	if root == nil {
		return nil, Problems{{Line: 1, Cause: "the file is empty"}}
	}
	return root, CheckSections(root)
}

// explain never repeats the file's text, which may hold a secret.
func explain(source string, err error) Problem {
	p := Problem{Line: 1, Cause: "is not valid YAML"}
	match := syntaxError.FindStringSubmatch(err.Error())
	if match == nil {
		return p
	}
	if anchor, found := strings.CutPrefix(match[2], "unknown anchor '"); found {
		before, _, _ := strings.Cut(source, "*"+strings.TrimSuffix(anchor, "' referenced"))
		return Problem{Line: strings.Count(before, "\n") + 1, Cause: "has an alias without an anchor; put a value that starts with * in quotes"}
	}
	if line, err := strconv.Atoi(match[1]); err == nil {
		p.Line = line
	}
	p.Cause += ": " + match[2]
	number := 0
	for line := range strings.Lines(source) {
		// The library names the line on which the broken construct began, or one near it.
		number++
		if number < p.Line-1 {
			continue
		}
		content := strings.TrimLeft(line, " \t\u00a0")
		indent := line[:len(line)-len(content)]
		switch {
		case strings.Contains(indent, "\t"):
			return Problem{Line: number, Cause: "is indented with a tab; YAML needs spaces"}
		case strings.Contains(indent, "\u00a0") || strings.Contains(content, ":\u00a0"):
			return Problem{Line: number, Cause: "has a no-break space, as text from a web page can be; YAML needs plain spaces"}
		}
	}
	if strings.Contains(match[2], "expected ','") {
		p.Cause += "; between [ ] or { }, put ${NAME} in quotes"
	} else if strings.Contains(match[2], "mapping values") {
		p.Cause += "; check the indentation, and put a value that holds a colon in quotes"
	}
	return p
}

// reader stops at its first problem.
type reader struct {
	values, bytes int
	bad           Problems
}

func (r *reader) read(y *yaml.Node, depth int) *Node {
	r.values = r.values + 1
	r.bytes = r.bytes + len(y.Value)
	switch {
	case r.bad != nil:
	case depth > maxDepth:
		r.bad.Add(y.Line, "", "is nested more than %d deep", maxDepth)
	case r.values > maxValues || r.bytes > MaxFilledBytes:
		r.bad.Add(y.Line, "", "the file holds over %d values or %d MiB, counting what its aliases stand for", maxValues, MaxFilledBytes>>20)
	case y.Kind == yaml.AliasNode:
		return r.read(y.Alias, depth+1)
	case y.Style&yaml.TaggedStyle != 0 && y.Tag != "!!str":
		r.bad.Add(y.Line, "", "has a tag; write ${NAME} for a variable, and put a value that starts with ! in quotes")
	case y.Kind == yaml.MappingNode:
		return r.readMap(y, depth)
	case y.Kind == yaml.SequenceNode:
		n := &Node{Kind: List, Line: y.Line}
		for _, entry := range y.Content {
			if child := r.read(entry, depth+1); child != nil {
				n.Children = append(n.Children, child)
			}
		}
		return n
	case y.Tag != "!!null":
		return &Node{Text: y.Value, Line: y.Line}
	}
	return nil
}

func (r *reader) readMap(y *yaml.Node, depth int) *Node {
	n := &Node{Kind: Map, Line: y.Line}
	var merged []*Node
	lines := map[string]int{}
	for i := 0; i+1 < len(y.Content) && r.bad == nil; i += 2 {
		name := y.Content[i]
		child := r.read(y.Content[i+1], depth+1)
		r.bytes += len(name.Value)
		first := lines[name.Value]
		switch {
		case r.bad != nil:
		case name.Kind != yaml.ScalarNode:
			r.bad.Add(name.Line, "", "has a list or a set of fields where a name belongs; put a value that starts with { in quotes")
		case first != 0:
			r.bad.Add(name.Line, name.Value, "was already given on line %d", first)
		case child == nil:
		case name.Tag == "!!merge" && child.Kind == List:
			merged = append(merged, child.Children...)
		case name.Tag == "!!merge":
			merged = append(merged, child)
		default:
			child.Name, child.Line, n.Children = name.Value, name.Line, append(n.Children, child)
		}
		lines[name.Value] = name.Line
	}
	if slices.ContainsFunc(merged, func(source *Node) bool { return source.Kind != Map }) {
		r.bad.Add(lines["<<"], "<<", "must name the anchor of a set of fields")
	}
	for _, source := range merged {
		for _, child := range source.Children {
			if lines[child.Name] == 0 {
				lines[child.Name] = child.Line
				n.Children = append(n.Children, child)
			}
		}
	}
	if len(lines) > maxFields && r.bad == nil {
		r.bad.Add(y.Line, "", "has more than %d fields", maxFields)
	}
	return n
}
