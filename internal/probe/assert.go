package probe

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/big"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/jsonpath"
	"stillup/internal/probe/checkerr"
)

// expectations complete the sentence "… should …" for each operator.
var (
	expectations = map[string]string{
		"equals": "be", "not_equals": "differ from", "contains": "contain", "not_contains": "not contain",
		"matches": "match", "lt": "be less than", "gt": "be greater than",
	}
)

// responseData is the part of a response that assertions examine.
type responseData struct {
	header http.Header
	body   []byte
	// truncated is set when the body is longer than what was read.
	truncated bool
	validJSON bool
}

// assert evaluates every assertion except those on the duration, which is known only at the end.
func (r *run) assert(list []checkspec.Assertion, got *responseData) error {
	for _, assertion := range list {
		var err error
		switch assertion.Source {
		case checkspec.SourceBody:
			err = r.assertBody(assertion, got)
		case checkspec.SourceJSON:
			err = r.assertJSON(assertion, got)
		case checkspec.SourceHeader:
			err = r.assertHeader(assertion, got.header)
		}
		if err == nil {
			continue
		}
		if assertion.Op == "matches" && r.ctx.Err() != nil {
			r.activity = "matching the regular expression"
			return r.ctx.Err()
		}
		return err
	}
	return nil
}

func (r *run) assertBody(assertion checkspec.Assertion, got *responseData) error {
	missing := assertion.Op == "exists" && len(got.body) == 0
	if !missing && holds(r.ctx, assertion, got.body, false) {
		return nil
	}
	subject := "The response"
	if got.truncated {
		subject = fmt.Sprintf("The first %d KB of the response", len(got.body)>>10)
	}
	switch assertion.Op {
	case "exists":
		return checkerr.Failf("The response is empty")
	case "contains", "matches":
		return checkerr.Failf("%s does not %s %s", subject, expectations[assertion.Op], r.quote(assertion.Value))
	case "not_contains":
		return checkerr.Failf("The response contains %s", r.quote(assertion.Value))
	}
	return r.mismatch(assertion, subject, string(got.body[:min(len(got.body), evidenceWindow)]))
}

func (r *run) assertJSON(assertion checkspec.Assertion, got *responseData) error {
	value, err := got.findJSON(assertion.Path)
	if err != nil {
		return err
	}
	if !holds(r.ctx, assertion, []byte(value.Text), value.IsNumber) {
		return r.mismatch(assertion, "The JSON value at "+assertion.Path, value.Text)
	}
	return nil
}

// findJSON validates the body only once, however many paths are looked up.
func (d *responseData) findJSON(path string) (jsonpath.Value, error) {
	if !d.validJSON {
		if err := jsonpath.Validate(d.body, d.truncated); err != nil {
			return jsonpath.Value{}, checkerr.Failf("%s", err)
		}
		d.validJSON = true
	}
	value, err := jsonpath.Find(d.body, path)
	if err != nil {
		return jsonpath.Value{}, checkerr.Failf("%s", err)
	}
	return value, nil
}

func (r *run) assertHeader(assertion checkspec.Assertion, header http.Header) error {
	values, ok := header[assertion.Path]
	if !ok {
		return checkerr.Failf("The header %s is missing", assertion.Path)
	}
	value := strings.Join(values, ", ")
	if holds(r.ctx, assertion, []byte(value), false) {
		return nil
	}
	if fields.IsCredential(assertion.Path) {
		value = hidden
	}
	return r.mismatch(assertion, "The header "+assertion.Path, value)
}

func (r *run) assertDuration(list []checkspec.Assertion, took time.Duration) error {
	for _, assertion := range list {
		if assertion.Source != checkspec.SourceDuration {
			continue
		}
		millis := strconv.AppendFloat(nil, took.Seconds()*1000, 'f', 3, 64)
		if !holds(r.ctx, assertion, millis, true) {
			return checkerr.Failf("The check took %d ms, but should %s %s ms", took.Milliseconds(), expectations[assertion.Op], assertion.Value)
		}
	}
	return nil
}

func (r *run) mismatch(a checkspec.Assertion, subject, got string) error {
	return checkerr.Failf("%s is %s, but should %s %s", subject, r.quote(got), expectations[a.Op], r.quote(a.Value))
}

// holds compares got with the assertion's value. It treats "1" and "1.0" as equal only if isNumber is set.
func holds(ctx context.Context, assertion checkspec.Assertion, got []byte, isNumber bool) bool {
	switch assertion.Op {
	case "contains", "not_contains":
		return bytes.Contains(got, []byte(assertion.Value)) == (assertion.Op == "contains")
	case "matches":
		return matches(ctx, assertion.Value, got)
	case "equals", "not_equals":
		equal := string(bytes.TrimSpace(got)) == assertion.Value
		if !equal && isNumber {
			order, ok := compareNumbers(got, assertion.Value)
			equal = ok && order == 0
		}
		return equal == (assertion.Op == "equals")
	case "lt", "gt":
		order, ok := compareNumbers(bytes.TrimSpace(got), assertion.Value)
		return ok && order != 0 && (order < 0) == (assertion.Op == "lt")
	}
	return assertion.Op == "exists"
}

// compareNumbers is exact, because floats cannot tell integers above 2^53 apart.
func compareNumbers(got []byte, want string) (order int, ok bool) {
	if !checkspec.NumberPattern.Match(got) || !checkspec.NumberPattern.MatchString(want) {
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

// staysTrue reports whether an assertion that holds for the start of a body also holds for all of it.
func staysTrue(a checkspec.Assertion) bool {
	anchored := strings.Contains(a.Value, "$") || strings.Contains(a.Value, `\z`) || strings.Contains(a.Value, `\b`)
	if a.Source != checkspec.SourceBody {
		return false
	}
	return a.Op == "contains" || a.Op == "exists" || (a.Op == "matches" && !anchored)
}

// satisfiedBy reports that the start of a body already meets every assertion on the body.
func satisfiedBy(ctx context.Context, list []checkspec.Assertion, start []byte) bool {
	return len(start) > 0 && !slices.ContainsFunc(list, func(a checkspec.Assertion) bool {
		return a.ReadsBody() && (!staysTrue(a) || !holds(ctx, a, start, false))
	})
}
