package checkspec

import (
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/jsonpath"
)

var (
	httpSources     = []string{SourceBody, SourceJSON, SourceHeader, SourceDuration}
	responseSources = []string{SourceBody, SourceJSON, SourceDuration}
	durationSource  = []string{SourceDuration}
	// NumberPattern matches the numbers that assertions compare. Its bounds keep "1e999999999" from being expanded.
	NumberPattern = regexp.MustCompile(`^[+-]?(\d{1,100}(\.\d{0,100})?|\.\d{1,100})([eE][+-]?\d{1,3})?$`)
)

// The sources of an assertion.
const (
	SourceBody     = "body"
	SourceJSON     = "json"
	SourceHeader   = "header"
	SourceDuration = "duration_ms"
)

const (
	maxAssertions = 20
	MaxValueBytes = 4096
)

// Assertion is one condition on a response.
type Assertion struct {
	Source string `json:"source,omitempty" label:"Source" doc:"The part of the response that the assertion examines." enum:"body,json,header,duration_ms"`
	Path   string `json:"path,omitempty" label:"Path" doc:"The JSON path for the json source, or the header name for the header source." placeholder:"data.items.0.id"`
	Op     string `json:"op,omitempty" label:"Condition" doc:"How the source is compared with the value." enum:"contains,not_contains,equals,not_equals,matches,lt,gt,exists"`
	Value  string `json:"value,omitempty" label:"Value" doc:"The text, number or regular expression that the source is compared with."`
}

func normalizeAssertions(bad *fault.Fields, name string, list *[]Assertion, sources []string) {
	if len(*list) > maxAssertions {
		bad.Add(name, "must have at most %d entries", maxAssertions)
		return
	}
	var kept []Assertion
	before := len(*bad)
	for i, assertion := range *list {
		if assertion == (Assertion{}) {
			continue
		}
		assertion.normalize(bad, name+"."+strconv.Itoa(i), sources)
		if !slices.Contains(kept, assertion) {
			kept = append(kept, assertion)
		}
	}
	// After an error, the rows must keep the positions that the error refers to.
	if len(*bad) == before {
		*list = kept
	}
}

func (a *Assertion) normalize(bad *fault.Fields, name string, sources []string) {
	normalizeChoice(bad, name+".source", &a.Source, sources...)
	switch a.Source {
	case SourceDuration:
		normalizeChoice(bad, name+".op", &a.Op, "lt", "gt")
	case SourceBody:
		normalizeChoice(bad, name+".op", &a.Op, "contains", "not_contains", "equals", "not_equals", "matches", "lt", "gt", "exists")
	default:
		normalizeChoice(bad, name+".op", &a.Op, "equals", "not_equals", "contains", "not_contains", "matches", "lt", "gt", "exists")
	}
	normalizePath(bad, name+".path", a.Source, &a.Path)
	if !validateText(bad, name+".value", a.Value, MaxValueBytes) {
		return
	}
	switch a.Op {
	case "exists":
		a.Value = ""
	case "equals", "not_equals":
		a.Value = strings.TrimSpace(a.Value)
	case "lt", "gt":
		a.Value = strings.TrimSpace(a.Value)
		if !NumberPattern.MatchString(a.Value) {
			bad.Add(name+".value", "must be a number")
		}
	default:
		a.Value = strings.Trim(a.Value, "\r\n")
		if a.Value == "" {
			bad.Add(name+".value", "is required")
		} else if a.Op == "matches" {
			validatePattern(bad, name+".value", a.Value)
		}
	}
}

func normalizePath(bad *fault.Fields, name, source string, path *string) {
	if !normalizeLine(bad, name, path, maxLineBytes) {
		return
	}
	switch source {
	case SourceHeader:
		*path = http.CanonicalHeaderKey(*path)
		if !httpguts.ValidHeaderFieldName(*path) {
			bad.Add(name, "must be the name of a header")
		}
	case SourceJSON:
		cleaned, err := jsonpath.Normalize(*path)
		if err != nil {
			bad.Add(name, "%s", err)
			return
		}
		*path = cleaned
	default:
		*path = ""
	}
}

// ReadsBody reports whether the assertion needs the response's body.
func (a Assertion) ReadsBody() bool { return a.Source == SourceBody || a.Source == SourceJSON }
