package configfile

import (
	"slices"
	"strings"
)

// identifying fields are written even where a default would give the same.
var identifying = []string{"name", "type", "target", "title", "slug", "source", "op"}

// Trimmer leaves out the fields whose default is what they say. It finds them by
// trying, so it needs no list of defaults, and remembers what it found for the next item.
type Trimmer map[string][]int

// Trim returns an encoded node without such fields. Same reports whether a node still means what n does.
func (memo Trimmer) Trim(n *Node, same func(*Node) bool) *Node {
	var candidates []*Node
	var signature strings.Builder
	var collect func(path string, n *Node)
	collect = func(path string, n *Node) {
		for i, child := range n.Children {
			place := join(path, n.nameOf(i))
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
	collect("", n)
	signature.WriteString(n.Value("type"))

	if known, seen := memo[signature.String()]; seen {
		if trimmed := without(n, candidates, known); same(trimmed) {
			return trimmed
		}
	}
	var needless []int
	for i := range candidates {
		if same(without(n, candidates, append(needless, i))) {
			needless = append(needless, i)
		}
	}
	memo[signature.String()] = needless
	return without(n, candidates, needless)
}

// without copies n, less the candidates at the indexes and any map that this empties.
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
