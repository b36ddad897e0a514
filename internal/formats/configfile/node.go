// Package configfile is the format of a configuration file: how it is read,
// written and compared. It is pure: no clock, database or network.
package configfile

import (
	"slices"
	"strconv"
	"strings"
)

// Kind is the shape of a node.
type Kind uint8

// The shapes.
const (
	Scalar Kind = iota
	List
	Map
)

// Node is a value of a file, or of settings on their way into one.
type Node struct {
	// Name is its name in the map that holds it.
	Name     string
	Text     string
	Children []*Node
	// Line is zero unless the node was read from a file.
	Line int
	Kind Kind

	// bare marks a number, boolean or time, which needs no quotes.
	bare bool
	// free marks a map whose names are the user's, such as headers.
	free    bool
	secrets []secret
}

// secret is a range of a node's text. The label distinguishes several secrets in one URL.
type secret struct {
	start, end int
	label      string
}

// Child is the member of a map with that name, or nil. The node may be nil.
func (n *Node) Child(name string) *Node {
	if n == nil {
		return nil
	}
	if n.Kind == List {
		if i, err := strconv.Atoi(name); err == nil && i >= 0 && i < len(n.Children) {
			return n.Children[i]
		}
		return nil
	}
	// Normalizing changes the letter case of headers.
	if i := slices.IndexFunc(n.Children, func(c *Node) bool { return strings.EqualFold(c.Name, name) }); i >= 0 {
		return n.Children[i]
	}
	return nil
}

// Value is the text of a member, or "".
func (n *Node) Value(name string) string {
	if child := n.Child(name); child != nil {
		return child.Text
	}
	return ""
}

// Nearest follows a dotted path as far as the file has it.
func (n *Node) Nearest(path string) (found *Node, exact bool) {
	for name := range strings.SplitSeq(path, ".") {
		child := n.Child(name)
		if child == nil {
			return n, false
		}
		n = child
	}
	return n, true
}

// Walk visits the node and all below it, each with its dotted path from here.
func (n *Node) Walk(visit func(path string, n *Node)) { n.walk("", visit) }

func (n *Node) walk(path string, visit func(string, *Node)) {
	visit(path, n)
	for i, child := range n.Children {
		child.walk(join(path, n.nameOf(i)), visit)
	}
}

func (n *Node) nameOf(i int) string {
	if n.Kind == List {
		return strconv.Itoa(i)
	}
	return n.Children[i].Name
}

// holdsScalars is true of a list that is written, and compared, as one value.
func (n *Node) holdsScalars() bool {
	return n.Kind == List && !slices.ContainsFunc(n.Children, func(c *Node) bool { return c.Kind != Scalar })
}

// Equal reports whether two nodes have the same name and value.
func Equal(a, b *Node) bool {
	return a.Name == b.Name && a.Kind == b.Kind && a.Text == b.Text && slices.EqualFunc(a.Children, b.Children, Equal)
}

func join(path, name string) string {
	if path == "" || name == "" {
		return path + name
	}
	return path + "." + name
}
