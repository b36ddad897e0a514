package probe

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

const maxPathSteps = 32

var (
	bracketStep = regexp.MustCompile(`\[(\d+)\]`)
	// Of gjson's query language only this is let through: its modifiers can multiply a reply without bound.
	filterStep = regexp.MustCompile(`^#\([\w.-]+(==|!=)("[^"\\]*"|[\w.-]+)\)`)
)

// cleanJSONPath also takes the JSONPath spelling, "$.items[0].id". The root is "$".
func cleanJSONPath(path string) (string, error) {
	if path == "" {
		return "", errors.New("is required; use $ for the whole reply")
	}
	if path == "$" {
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
		if step == "" || strings.HasPrefix(step, "#(") && filterStep.FindString(step) != step {
			return "", errors.New(`must look like data.items.0.id or items.#(name=="db").state`)
		}
	}
	if steps > maxPathSteps {
		return "", errors.New("must have at most 32 parts")
	}
	return path, nil
}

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

func (r *run) assertJSON(a Assertion, got *reply) error {
	value, err := got.find(a.Path)
	if err != nil {
		return err
	}
	if found := jsonText(value); !a.holds(r.ctx, []byte(found), value.Type == gjson.Number) {
		return r.mismatch(a, "The JSON value at "+a.Path, found)
	}
	return nil
}

// jsonText is a string without its quotes, and anything else as compact JSON.
func jsonText(value gjson.Result) string {
	switch value.Type {
	case gjson.String:
		return value.Str
	case gjson.JSON:
		var compact bytes.Buffer
		_ = json.Compact(&compact, []byte(value.Raw)) // the whole reply is valid
		return compact.String()
	}
	return value.Raw
}

// find walks path one step at a time, to say where it ends.
func (got *reply) find(path string) (gjson.Result, error) {
	got.validJSON = got.validJSON || json.Valid(got.body)
	if !got.validJSON {
		return gjson.Result{}, got.whyNotJSON()
	}
	at := gjson.ParseBytes(bytes.TrimSpace(got.body))
	for rest := path; rest != "" && path != "$"; {
		walked := strings.TrimSuffix(path[:len(path)-len(rest)], ".")
		var step string
		step, rest = nextStep(rest)
		next, problem := descend(at, step)
		if !next.Exists() {
			return next, failf("JSON path %s not found: %s %s", path, cmp.Or(walked, "the reply"), problem)
		}
		at = next
	}
	return at, nil
}

// descend takes one step. The problem applies when the result does not exist.
func descend(at gjson.Result, step string) (next gjson.Result, problem string) {
	if at.IsObject() {
		key := strings.ReplaceAll(step, `\.`, ".")
		at.ForEach(func(name, value gjson.Result) bool {
			if name.Str == key {
				next = value
			}
			return !next.Exists()
		})
		return next, "has no field " + key
	}
	if !at.IsArray() {
		return next, "is neither an object nor an array"
	}
	if _, err := strconv.ParseUint(step, 10, 31); err == nil || step == "#" || filterStep.FindString(step) == step {
		return at.Get(step), "has no item " + step
	}
	return next, "is an array, not an object"
}

func (got *reply) whyNotJSON() error {
	body := bytes.TrimSpace(got.body)
	switch {
	case len(body) == 0:
		return failf("The reply is empty, not JSON")
	case body[0] == '<':
		return failf("The reply is HTML or XML, not JSON")
	case got.cut:
		return failf("The reply is longer than %d KB, so it could not be read as JSON", len(got.body)>>10)
	}
	return failf("The reply is not valid JSON")
}
