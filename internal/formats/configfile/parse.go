package configfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	utf16 "golang.org/x/text/encoding/unicode"

	"stillup/internal/lib/treesize"
)

// Limits of a file. Those on values count an alias as everything that it expands to.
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
		file, _ = utf16.UTF16(order, utf16.UseBOM).NewDecoder().Bytes(file) // The decoder replaces what it cannot read.
	}
	source := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(bytes.TrimPrefix(file, []byte("\uFEFF"))))
	if len(source) > MaxBytes {
		return "", tooLarge()
	}
	number := 0
	for line := range strings.Lines(source) {
		number++
		hasControl := strings.ContainsFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' })
		if !utf8.ValidString(line) || hasControl {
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
	nodes := &reader{}
	for nodes.bad == nil {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, Problems{explain(source, err)}
		}
		node := nodes.read(document.Content[0], 0)
		switch {
		case node == nil:
		case root != nil:
			nodes.bad.Add(document.Line, "", "starts a second document; put everything in one")
		case node.Kind != Map:
			nodes.bad.Add(node.Line, "", "the file must start with a section, such as monitors:")
		default:
			root = node
		}
	}
	if nodes.bad != nil {
		return nil, nodes.bad
	}
	if root == nil {
		return nil, Problems{{Line: 1, Cause: "the file is empty"}}
	}
	return root, CheckSections(root)
}

// explain never repeats the file's text, which may hold a secret.
func explain(source string, err error) Problem {
	problem := Problem{Line: 1, Cause: "is not valid YAML"}
	match := syntaxError.FindStringSubmatch(err.Error())
	if match == nil {
		return problem
	}
	if anchor, found := strings.CutPrefix(match[2], "unknown anchor '"); found {
		before, _, _ := strings.Cut(source, "*"+strings.TrimSuffix(anchor, "' referenced"))
		return Problem{Line: strings.Count(before, "\n") + 1, Cause: "has an alias without an anchor; put a value that starts with * in quotes"}
	}
	if line, err := strconv.Atoi(match[1]); err == nil {
		problem.Line = line
	}
	problem.Cause += ": " + match[2]
	number := 0
	for line := range strings.Lines(source) {
		// The library names the line on which the broken construct began, or one near it.
		number++
		if number < problem.Line-1 {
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
		problem.Cause += "; between [ ] or { }, put ${NAME} in quotes"
	} else if strings.Contains(match[2], "mapping values") {
		problem.Cause += "; check the indentation, and put a value that holds a colon in quotes"
	}
	return problem
}
