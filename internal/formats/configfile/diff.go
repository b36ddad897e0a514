package configfile

import (
	"strings"

	"stillup/internal/lib/fields"
	"stillup/internal/lib/text"
)

const maxShown = 200

// Difference is one field that changes.
type Difference struct {
	Field string `json:"field"`
	From  string `json:"from,omitempty" doc:"Left out if the field was empty. A secret is masked."`
	To    string `json:"to,omitempty" doc:"Left out if the field becomes empty. A secret is masked."`
}

// Diff compares two encoded nodes. It masks secrets, and whatever the file gives by a variable.
func Diff(before, after, file *Node) (found []Difference) {
	var compare func(path string, from, to, written *Node)
	compare = func(path string, from, to, written *Node) {
		if from != nil && to != nil && Equal(from, to) {
			return
		}
		if isValue(from) && isValue(to) {
			masked := written != nil && written.UsesVariables()
			found = append(found, Difference{Field: path, From: show(from, masked), To: show(to, masked)})
			return
		}
		for _, name := range namesIn(to, from) {
			compare(join(path, name), exactChild(from, name), exactChild(to, name), written.Child(name))
		}
	}
	compare("", before, after, file)
	return found
}

func isValue(n *Node) bool { return n == nil || n.Kind == Scalar || n.holdsScalars() }

// exactChild is Child with a case-sensitive name.
func exactChild(n *Node, name string) *Node {
	child := n.Child(name)
	if child == nil || (n.Kind != List && child.Name != name) {
		return nil
	}
	return child
}

func namesIn(nodes ...*Node) (names []string) {
	seen := map[string]bool{}
	for _, n := range nodes {
		if n == nil {
			continue
		}
		for i := range n.Children {
			if name := n.nameOf(i); !seen[name] {
				seen[name] = true
				names = append(names, name)
			}
		}
	}
	return names
}

func show(node *Node, masked bool) string {
	switch {
	case node == nil:
		return ""
	case masked:
		return fields.Hidden
	case len(node.secrets) > 0:
		return text.Cut(node.rewrite(strings.Clone, func(secret) string { return fields.Hidden }), maxShown)
	}
	return text.Cut(inline(node), maxShown)
}
