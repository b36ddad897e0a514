package configfile

import (
	"slices"

	"go.yaml.in/yaml/v3"
)

// reader stops at its first problem.
type reader struct {
	values, bytes int
	bad           Problems
}

func (r *reader) read(source *yaml.Node, depth int) *Node {
	r.values++
	r.bytes += len(source.Value)
	switch {
	case r.bad != nil:
	case depth > maxDepth:
		r.bad.Add(source.Line, "", "is nested more than %d deep", maxDepth)
	case r.values > maxValues || r.bytes > MaxFilledBytes:
		r.bad.Add(source.Line, "", "the file holds over %d values or %d MiB, counting what its aliases stand for", maxValues, MaxFilledBytes>>20)
	case source.Kind == yaml.AliasNode:
		return r.read(source.Alias, depth+1)
	case source.Style&yaml.TaggedStyle != 0 && source.Tag != "!!str":
		r.bad.Add(source.Line, "", "has a tag; write ${NAME} for a variable, and put a value that starts with ! in quotes")
	case source.Kind == yaml.MappingNode:
		return r.readMap(source, depth)
	case source.Kind == yaml.SequenceNode:
		node := &Node{Kind: List, Line: source.Line}
		for _, entry := range source.Content {
			if child := r.read(entry, depth+1); child != nil {
				node.Children = append(node.Children, child)
			}
		}
		return node
	case source.Tag != "!!null":
		return &Node{Text: source.Value, Line: source.Line}
	}
	return nil
}

func (r *reader) readMap(mapping *yaml.Node, depth int) *Node {
	node := &Node{Kind: Map, Line: mapping.Line}
	var merged []*Node
	lines := map[string]int{}
	for i := 0; i+1 < len(mapping.Content) && r.bad == nil; i += 2 {
		name := mapping.Content[i]
		child := r.read(mapping.Content[i+1], depth+1)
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
			child.Name = name.Value
			child.Line = name.Line
			node.Children = append(node.Children, child)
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
				node.Children = append(node.Children, child)
			}
		}
	}
	if len(lines) > maxFields && r.bad == nil {
		r.bad.Add(mapping.Line, "", "has more than %d fields", maxFields)
	}
	return node
}
