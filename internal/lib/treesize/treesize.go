// Package treesize estimates the size of a document's parse tree before it is parsed. Parsers
// build the whole tree, at up to 200 bytes per value, before any limit can be applied to it.
package treesize

import "strings"

const (
	// Real files take more than this for each name or value, and crafted ones two.
	bytesPerNode = 8
	// Any file may have this many.
	freeNodes = 600_000
)

// CrowdedYAML reports whether source has far more names and values than a real file of its size.
// It counts the punctuation that starts them, also within quotes and comments.
func CrowdedYAML(source string) bool {
	nodes := 0
	named := false
	for i := range len(source) {
		// What follows is blank, or perhaps one of Unicode's line breaks.
		spaced := i+1 == len(source) || strings.IndexByte(" \t\r\n\xc2\xe2", source[i+1]) >= 0
		char := source[i]
		switch {
		case char == '[' || char == '{' || (char == '-' && spaced):
			nodes++
		case char == ':' && spaced:
			nodes += 2
			named = true
		case char == '?' && spaced:
			nodes += 2
		case char == ',' && named:
			nodes++
			named = false
		case char == ',':
			nodes += 2 // Between braces, a comma ends a name with an empty value.
		}
	}
	return nodes > max(freeNodes, len(source)/bytesPerNode)
}

// CrowdedJSON is CrowdedYAML for JSON, which has about half as much punctuation per value.
func CrowdedJSON(document []byte) bool {
	return JSONValues(document) > max(freeNodes/2, len(document)/bytesPerNode)
}

// JSONValues counts the lists, the objects, and their entries after the first.
func JSONValues(document []byte) (values int) {
	quoted := false
	for i := 0; i < len(document); i++ {
		char := document[i]
		switch {
		case char == '"':
			quoted = !quoted
		case quoted && char == '\\':
			i++
		case !quoted && (char == '[' || char == '{' || char == ','):
			values++
		}
	}
	return values
}
