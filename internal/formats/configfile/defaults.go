package configfile

import (
	"slices"
	"strings"
)

// identifying fields are written even where a default would give the same.
var identifying = []string{"name", "type", "target", "title", "slug", "source", "op"}

// Trimmer leaves out the fields whose value is the default. It finds them by trial, so
// it needs no list of defaults, and it remembers what it found for the next item.
type Trimmer map[string][]int

// Trim returns an encoded node without such fields. Same reports whether a node still means the same as the original.
func (t Trimmer) Trim(node *Node, same func(*Node) bool) *Node {
	var candidates []*Node
	var signature strings.Builder
	var collect func(path string, node *Node)
	collect = func(path string, node *Node) {
		for i, child := range node.Children {
			place := join(path, node.nameOf(i))
			switch {
			case child.free || len(child.secrets) > 0 || slices.Contains(identifying, child.Name) || referred[child.Name] != "":
			case !isValue(child):
				collect(place, child)
			case child.Name != "tags":
				candidates = append(candidates, child)
				signature.WriteString(place + "=" + inline(child) + "\n")
			}
		}
	}
	collect("", node)
	signature.WriteString(node.Value("type"))

	if known, seen := t[signature.String()]; seen {
		if trimmed := without(node, candidates, known); same(trimmed) {
			return trimmed
		}
	}
	var redundant []int
	for i := range candidates {
		if same(without(node, candidates, append(redundant, i))) {
			redundant = append(redundant, i)
		}
	}
	t[signature.String()] = redundant
	return without(node, candidates, redundant)
}

// without copies a node without the candidates at the indexes and any map that this empties.
func without(n *Node, candidates []*Node, indexes []int) *Node {
	gone := make(map[*Node]bool, len(indexes))
	for _, i := range indexes {
		gone[candidates[i]] = true
	}
	return n.copyWithout(gone)
}

func (n *Node) copyWithout(gone map[*Node]bool) *Node {
	clone := *n
	clone.Children = nil
	for _, child := range n.Children {
		if gone[child] {
			continue
		}
		child = child.copyWithout(gone)
		if n.Kind == List || child.Kind != Map || len(child.Children) > 0 {
			clone.Children = append(clone.Children, child)
		}
	}
	return &clone
}
