package probe

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/big"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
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
	maxValueBytes = 4096
)

var (
	httpSources    = []string{SourceBody, SourceJSON, SourceHeader, SourceDuration}
	replySources   = []string{SourceBody, SourceJSON, SourceDuration}
	durationSource = []string{SourceDuration}

	// The bounds keep "1e999999999" from being expanded.
	decimal = regexp.MustCompile(`^[+-]?(\d{1,100}(\.\d{0,100})?|\.\d{1,100})([eE][+-]?\d{1,3})?$`)

	expectations = map[string]string{
		"equals": "be", "not_equals": "differ from", "contains": "contain", "not_contains": "not contain",
		"matches": "match", "lt": "be less than", "gt": "be greater than",
	}
)

// Assertion is one condition on a reply.
type Assertion struct {
	Source string `json:"source,omitempty" label:"Source" doc:"The part of the reply to look at." enum:"body,json,header,duration_ms"`
	Path   string `json:"path,omitempty" label:"Path" doc:"The JSON path, or the name of the header." placeholder:"data.items.0.id"`
	Op     string `json:"op,omitempty" label:"Condition" doc:"How to compare." enum:"contains,not_contains,equals,not_equals,matches,lt,gt,exists"`
	Value  string `json:"value,omitempty" label:"Value" doc:"The text, number or regular expression to compare with."`
}

func normalizeAssertions(bad *fault.Fields, name string, list *[]Assertion, sources []string) {
	if len(*list) > maxAssertions {
		bad.Add(name, "must have at most %d entries", maxAssertions)
		return
	}
	var kept []Assertion
	before := len(*bad)
	for i, a := range *list {
		if a == (Assertion{}) {
			continue
		}
		a.normalize(bad, name+"."+strconv.Itoa(i), sources)
		if !slices.Contains(kept, a) {
			kept = append(kept, a)
		}
	}
	if len(*bad) == before { // else the rows must stay where the errors point
		*list = kept
	}
}

func (a *Assertion) normalize(bad *fault.Fields, name string, sources []string) {
	choice(bad, name+".source", &a.Source, sources...)
	switch a.Source {
	case SourceDuration:
		choice(bad, name+".op", &a.Op, "lt", "gt")
	case SourceBody:
		choice(bad, name+".op", &a.Op, "contains", "not_contains", "equals", "not_equals", "matches", "lt", "gt", "exists")
	default:
		choice(bad, name+".op", &a.Op, "equals", "not_equals", "contains", "not_contains", "matches", "lt", "gt", "exists")
	}
	normalizePath(bad, name+".path", a.Source, &a.Path)
	if !text(bad, name+".value", a.Value, maxValueBytes) {
		return
	}
	switch a.Op {
	case "exists":
		a.Value = ""
	case "equals", "not_equals":
		a.Value = strings.TrimSpace(a.Value)
	case "lt", "gt":
		a.Value = strings.TrimSpace(a.Value)
		if !decimal.MatchString(a.Value) {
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
	if !line(bad, name, path, maxLineBytes) {
		return
	}
	switch source {
	case SourceHeader:
		*path = http.CanonicalHeaderKey(*path)
		if !httpguts.ValidHeaderFieldName(*path) {
			bad.Add(name, "must be the name of a header")
		}
	case SourceJSON:
		cleaned, err := cleanJSONPath(*path)
		if err != nil {
			bad.Add(name, "%s", err)
			return
		}
		*path = cleaned
	default:
		*path = ""
	}
}

// reply is what assertions look at.
type reply struct {
	header http.Header
	body   []byte
	// cut is set when the body went on past what was read.
	cut       bool
	validJSON bool
}

// assert checks all but the duration, which is known only at the end.
func (r *run) assert(list []Assertion, got *reply) error {
	for _, a := range list {
		var err error
		switch a.Source {
		case SourceBody:
			err = r.assertBody(a, got)
		case SourceJSON:
			err = r.assertJSON(a, got)
		case SourceHeader:
			err = r.assertHeader(a, got.header)
		}
		if err != nil && a.Op == "matches" && r.ctx.Err() != nil {
			r.doing = "matching the regular expression"
			return r.ctx.Err()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) assertBody(a Assertion, got *reply) error {
	if a.holds(r.ctx, got.body, false) && (a.Op != "exists" || len(got.body) > 0) {
		return nil
	}
	subject := "The reply"
	if got.cut {
		subject = fmt.Sprintf("The first %d KB of the reply", len(got.body)>>10)
	}
	switch a.Op {
	case "exists":
		return failf("The reply is empty")
	case "contains", "matches":
		return failf("%s does not %s %s", subject, expectations[a.Op], r.quote(a.Value))
	case "not_contains":
		return failf("The reply contains %s", r.quote(a.Value))
	}
	return r.mismatch(a, subject, string(got.body[:min(len(got.body), evidenceWindow)]))
}

func (r *run) assertHeader(a Assertion, header http.Header) error {
	values, ok := header[a.Path]
	if !ok {
		return failf("The header %s is missing", a.Path)
	}
	value := strings.Join(values, ", ")
	if a.holds(r.ctx, []byte(value), false) {
		return nil
	}
	if fields.IsCredential(a.Path) {
		value = hidden
	}
	return r.mismatch(a, "The header "+a.Path, value)
}

func (r *run) assertDuration(list []Assertion, took time.Duration) error {
	for _, a := range list {
		if a.Source == SourceDuration && !a.holds(r.ctx, strconv.AppendFloat(nil, took.Seconds()*1000, 'f', 3, 64), true) {
			return failf("Took %d ms, but should %s %s ms", took.Milliseconds(), expectations[a.Op], a.Value)
		}
	}
	return nil
}

func (r *run) mismatch(a Assertion, subject, got string) error {
	return failf("%s is %s, but should %s %s", subject, r.quote(got), expectations[a.Op], r.quote(a.Value))
}

// holds compares got with the value. Numbers are equal by value only when got is known to be one.
func (a Assertion) holds(ctx context.Context, got []byte, isNumber bool) bool {
	switch a.Op {
	case "contains", "not_contains":
		return bytes.Contains(got, []byte(a.Value)) == (a.Op == "contains")
	case "matches":
		return matches(ctx, a.Value, got)
	case "equals", "not_equals":
		equal := string(bytes.TrimSpace(got)) == a.Value
		if !equal && isNumber {
			order, ok := compareNumbers(got, a.Value)
			equal = ok && order == 0
		}
		return equal == (a.Op == "equals")
	case "lt", "gt":
		order, ok := compareNumbers(bytes.TrimSpace(got), a.Value)
		return ok && order != 0 && (order < 0) == (a.Op == "lt")
	}
	return a.Op == "exists"
}

// compareNumbers is exact, where floats would merge integers above 2^53.
func compareNumbers(got []byte, want string) (order int, ok bool) {
	if !decimal.Match(got) || !decimal.MatchString(want) {
		return 0, false
	}
	x, _ := strconv.ParseFloat(string(got), 64)
	y, _ := strconv.ParseFloat(want, 64)
	if x != y {
		return cmp.Compare(x, y), true
	}
	a, okA := new(big.Rat).SetString(string(got))
	b, okB := new(big.Rat).SetString(want)
	if !okA || !okB {
		return 0, false
	}
	return a.Cmp(b), true
}

func (a Assertion) readsBody() bool { return a.Source == SourceBody || a.Source == SourceJSON }

// staysTrue reports that once the assertion holds, more of the body cannot undo it.
func (a Assertion) staysTrue() bool {
	anchored := strings.Contains(a.Value, "$") || strings.Contains(a.Value, `\z`) || strings.Contains(a.Value, `\b`)
	return a.Source == SourceBody && (a.Op == "contains" || a.Op == "exists" || a.Op == "matches" && !anchored)
}

// settledBy reports that the start of a body already meets every assertion on the body.
func settledBy(ctx context.Context, list []Assertion, start []byte) bool {
	return len(start) > 0 && !slices.ContainsFunc(list, func(a Assertion) bool {
		return a.readsBody() && (!a.staysTrue() || !a.holds(ctx, start, false))
	})
}
