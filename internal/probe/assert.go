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

var (
	expectations = map[string]string{
		"equals": "be", "not_equals": "differ from", "contains": "contain", "not_contains": "not contain",
		"matches": "match", "lt": "be less than", "gt": "be greater than",
	}
)

// responseData is what assertions look at.
type responseData struct {
	header http.Header
	body   []byte
	// truncated is set when the body went on past what was read.
	truncated bool
	validJSON bool
}

// assert checks all but the duration, which is known only at the end.
func (r *run) assert(list []checkspec.Assertion, got *responseData) error {
	for _, a := range list {
		var err error
		switch a.Source {
		case checkspec.SourceBody:
			err = r.assertBody(a, got)
		case checkspec.SourceJSON:
			err = r.assertJSON(a, got)
		case checkspec.SourceHeader:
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

func (r *run) assertBody(a checkspec.Assertion, got *responseData) error {
	if holds(r.ctx, a, got.body, false) && (a.Op != "exists" || len(got.body) > 0) {
		return nil
	}
	subject := "The reply"
	if got.truncated {
		subject = fmt.Sprintf("The first %d KB of the reply", len(got.body)>>10)
	}
	switch a.Op {
	case "exists":
		return checkerr.Failf("The reply is empty")
	case "contains", "matches":
		return checkerr.Failf("%s does not %s %s", subject, expectations[a.Op], r.quote(a.Value))
	case "not_contains":
		return checkerr.Failf("The reply contains %s", r.quote(a.Value))
	}
	return r.mismatch(a, subject, string(got.body[:min(len(got.body), evidenceWindow)]))
}

func (r *run) assertJSON(a checkspec.Assertion, got *responseData) error {
	value, err := got.findJSON(a.Path)
	if err != nil {
		return err
	}
	if !holds(r.ctx, a, []byte(value.Text), value.IsNumber) {
		return r.mismatch(a, "The JSON value at "+a.Path, value.Text)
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

func (r *run) assertHeader(a checkspec.Assertion, header http.Header) error {
	values, ok := header[a.Path]
	if !ok {
		return checkerr.Failf("The header %s is missing", a.Path)
	}
	value := strings.Join(values, ", ")
	if holds(r.ctx, a, []byte(value), false) {
		return nil
	}
	if fields.IsCredential(a.Path) {
		value = hidden
	}
	return r.mismatch(a, "The header "+a.Path, value)
}

func (r *run) assertDuration(list []checkspec.Assertion, took time.Duration) error {
	for _, a := range list {
		if a.Source == checkspec.SourceDuration && !holds(r.ctx, a, strconv.AppendFloat(nil, took.Seconds()*1000, 'f', 3, 64), true) {
			return checkerr.Failf("Took %d ms, but should %s %s ms", took.Milliseconds(), expectations[a.Op], a.Value)
		}
	}
	return nil
}

func (r *run) mismatch(a checkspec.Assertion, subject, got string) error {
	return checkerr.Failf("%s is %s, but should %s %s", subject, r.quote(got), expectations[a.Op], r.quote(a.Value))
}

// holds compares got with the value. Numbers are equal by value only when got is known to be one.
func holds(ctx context.Context, a checkspec.Assertion, got []byte, isNumber bool) bool {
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

// staysTrue reports that once the assertion holds, more of the body cannot undo it.
func staysTrue(a checkspec.Assertion) bool {
	anchored := strings.Contains(a.Value, "$") || strings.Contains(a.Value, `\z`) || strings.Contains(a.Value, `\b`)
	return a.Source == checkspec.SourceBody && (a.Op == "contains" || a.Op == "exists" || a.Op == "matches" && !anchored)
}

// settledBy reports that the start of a body already meets every assertion on the body.
func settledBy(ctx context.Context, list []checkspec.Assertion, start []byte) bool {
	return len(start) > 0 && !slices.ContainsFunc(list, func(a checkspec.Assertion) bool {
		return a.ReadsBody() && (!staysTrue(a) || !holds(ctx, a, start, false))
	})
}
