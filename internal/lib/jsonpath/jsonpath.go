// Package jsonpath finds a value in a JSON response by a path such as data.items.0.id.
// Its errors are written to be shown to users.
package jsonpath

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

const (
	root     = "$"
	maxSteps = 32
)

var (
	bracketStep = regexp.MustCompile(`\[(\d+)\]`)
	// This is the only part of gjson's query language that is allowed, because its
	// modifiers can multiply the size of a response without limit.
	filterStep = regexp.MustCompile(`^#\([\w.-]+(==|!=)("[^"\\]*"|[\w.-]+)\)`)
)

// Normalize validates a path. It also accepts the JSONPath spelling, "$.items[0].id". The root is "$".
func Normalize(path string) (string, error) {
	if path == "" {
		return "", errors.New("is required; use $ for the whole response")
	}
	if path == root {
		return path, nil
	}
	path = bracketStep.ReplaceAllString(path, ".$1")
	for strings.HasPrefix(path, "$.") || strings.HasPrefix(path, ".") {
		_, path, _ = strings.Cut(path, ".")
	}
	steps := 0
	for rest := path; rest != "" || steps == 0; steps++ {
		var step string
		step, rest = nextStep(rest)
		badFilter := strings.HasPrefix(step, "#(") && !isFilter(step)
		if step == "" || badFilter {
			return "", errors.New(`must look like data.items.0.id or items.#(name=="db").state`)
		}
	}
	if steps > maxSteps {
		return "", fmt.Errorf("must have at most %d parts", maxSteps)
	}
	return path, nil
}

func isFilter(step string) bool { return filterStep.FindString(step) == step }

// nextStep splits at the first dot that is neither escaped nor inside a filter.
func nextStep(path string) (step, rest string) {
	i := 0
	if strings.HasPrefix(path, "#(") {
		i = len(filterStep.FindString(path))
	}
	for ; i < len(path); i++ {
		switch path[i] {
		case '\\':
			i++
		case '.':
			return path[:i], path[i+1:]
		}
	}
	return path, ""
}

// Value is what a path leads to.
type Value struct {
	// Text is a string without its quotes, or any other value as compact JSON.
	Text     string
	IsNumber bool
}

// Validate reports why a body cannot be searched. Truncated means that only the start of it was read.
func Validate(body []byte, truncated bool) error {
	if json.Valid(body) {
		return nil
	}
	body = bytes.TrimSpace(body)
	switch {
	case len(body) == 0:
		return sentence("The response is empty, not JSON")
	case body[0] == '<':
		return sentence("The response is HTML or XML, not JSON")
	case truncated:
		return sentence(fmt.Sprintf("The response is longer than %d KB, so it could not be read as JSON", len(body)>>10))
	}
	return sentence("The response is not valid JSON")
}

// sentence is an error whose text is a whole sentence.
type sentence string

func (e sentence) Error() string { return string(e) }

// Find follows a normalized path through a body that has passed Validate.
// It takes one step at a time, so that its error can say where the path ends.
func Find(body []byte, path string) (Value, error) {
	current := gjson.ParseBytes(bytes.TrimSpace(body))
	if path == root {
		return valueOf(current), nil
	}
	for rest := path; rest != ""; {
		walked := strings.TrimSuffix(path[:len(path)-len(rest)], ".")
		var step string
		step, rest = nextStep(rest)
		next, problem := descend(current, step)
		if !next.Exists() {
			return Value{}, fmt.Errorf("JSON path %s not found: %s %s", path, cmp.Or(walked, "the response"), problem)
		}
		current = next
	}
	return valueOf(current), nil
}

// descend takes one step. The problem applies only when the result does not exist.
func descend(parent gjson.Result, step string) (child gjson.Result, problem string) {
	if parent.IsObject() {
		key := strings.ReplaceAll(step, `\.`, ".")
		parent.ForEach(func(name, value gjson.Result) bool {
			if name.Str == key {
				child = value
			}
			return !child.Exists()
		})
		return child, "has no field " + key
	}
	if !parent.IsArray() {
		return child, "is neither an object nor an array"
	}
	_, err := strconv.ParseUint(step, 10, 31)
	isIndex := err == nil
	if isIndex || step == "#" || isFilter(step) {
		return parent.Get(step), "has no item " + step
	}
	return child, "is an array, not an object"
}

func valueOf(found gjson.Result) Value {
	switch found.Type {
	case gjson.String:
		return Value{Text: found.Str}
	case gjson.JSON:
		var compact bytes.Buffer
		_ = json.Compact(&compact, []byte(found.Raw)) // The whole body is valid.
		return Value{Text: compact.String()}
	}
	return Value{Text: found.Raw, IsNumber: found.Type == gjson.Number}
}
