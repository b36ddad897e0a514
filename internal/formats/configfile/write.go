package configfile

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

const maxInlineList = 100

var (
	// plainText is what every YAML reader reads as a string without quotes.
	plainText = regexp.MustCompile(`^[\pL/$_]([^\pC\pZ]| )*$`)
	notText   = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off|true|false|null)$|: | #|[: ]$`)
)

// WriteSection appends a section to a file.
func WriteSection(out *strings.Builder, name string, items []Item) {
	if len(items) == 0 {
		out.WriteString("\n" + name + ": []\n")
		return
	}
	out.WriteString("\n" + name + ":")
	for _, item := range items {
		out.WriteString("\n  - " + keyField + ": " + quote(item.Key, false) + "\n")
		writeMap(out, item.Node, "    ", "    ")
	}
}

// writeMap starts its first line with lead, which in a list holds the hyphen.
func writeMap(out *strings.Builder, n *Node, lead, indent string) {
	if len(n.Children) == 0 && lead != indent {
		out.WriteString(lead + "{}\n")
	}
	for _, child := range n.Children {
		out.WriteString(lead + quote(child.Name, false) + ":")
		lead = indent
		writeValue(out, child, indent+"  ")
	}
}

func writeValue(out *strings.Builder, node *Node, indent string) {
	switch {
	case node.Kind == Map:
		out.WriteString("\n")
		writeMap(out, node, indent, indent)
	case node.Kind == Scalar && fitsBlock(node.Text):
		writeBlock(out, node.Text, indent)
	case node.Kind == Scalar || (node.holdsScalars() && len(inline(node)) <= maxInlineList):
		out.WriteString(" " + inline(node) + "\n")
	default:
		out.WriteString("\n")
		for _, child := range node.Children {
			if child.Kind == Map {
				writeMap(out, child, indent+"- ", indent+"  ")
			} else {
				out.WriteString(indent + "- " + inline(child) + "\n")
			}
		}
	}
}

// fitsBlock is true of several lines that a literal block gives back exactly.
func fitsBlock(s string) bool {
	body := strings.TrimSuffix(s, "\n")
	return strings.Contains(body, "\n") && body == strings.TrimSpace(body) && !strings.Contains(s, " \n") &&
		!strings.ContainsFunc(s, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) })
}

func writeBlock(out *strings.Builder, s, indent string) {
	body, endsLine := strings.CutSuffix(s, "\n")
	out.WriteString(" |")
	if !endsLine {
		out.WriteString("-")
	}
	for line := range strings.SplitSeq(body, "\n") {
		out.WriteString(strings.TrimRight("\n"+indent+line, " "))
	}
	out.WriteString("\n")
}

// inline writes a scalar, or a list of them, on one line.
func inline(n *Node) string {
	if n.Kind == Scalar {
		return n.scalar(false)
	}
	parts := make([]string, len(n.Children))
	for i, child := range n.Children {
		parts[i] = child.scalar(true)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

func (n *Node) scalar(inList bool) string {
	if n.bare {
		return n.Text
	}
	return quote(n.Text, inList)
}

// quote relies on Go's escapes all being YAML's too.
func quote(s string, inList bool) string {
	switch {
	case plainText.MatchString(s) && !notText.MatchString(s) && (!inList || !strings.ContainsAny(s, ",[]{}:?")):
		return s
	case strings.ContainsAny(s, `"\`) && !strings.ContainsFunc(s, func(r rune) bool { return r == '\'' || !unicode.IsPrint(r) }):
		return "'" + s + "'"
	}
	return strconv.Quote(s)
}
