package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stillup/internal/domain/checkspec"
)

const lowestStatus, highestStatus = 200, 599

// statusRanges lists the codes that count as up. Stillup does not follow a redirect
// that is listed, so those are left out where the other product would have followed it.
func statusRanges(follows bool, accepts func(code int) bool) (ranges []string) {
	up := func(code int) bool {
		return code <= highestStatus && accepts(code) && (!follows || code/100 != 3 || !accepts(lowestStatus))
	}
	for code := lowestStatus; code <= highestStatus; code++ {
		if !up(code) {
			continue
		}
		first := code
		for up(code + 1) {
			code++
		}
		ranges = append(ranges, strings.TrimSuffix(fmt.Sprintf("%d-%d", first, code), "-"+strconv.Itoa(first)))
	}
	return ranges
}

// listedStatus reads codes such as 200, 200-299 and 2xx.
func listedStatus(follows bool, listed []string) []string {
	spans := make([][2]int, min(len(listed), highestStatus))
	for i := range spans {
		from, to, isRange := strings.Cut(strings.ToLower(strings.TrimSpace(listed[i])), "-")
		if !isRange {
			to = strings.ReplaceAll(from, "x", "9")
			from = strings.ReplaceAll(from, "x", "0")
		}
		var errFrom, errTo error
		spans[i][0], errFrom = strconv.Atoi(from)
		spans[i][1], errTo = strconv.Atoi(to)
		if errFrom != nil || errTo != nil {
			return listed // The monitor's own validation will reject it.
		}
	}
	ranges := statusRanges(follows, func(code int) bool {
		return slices.ContainsFunc(spans, func(span [2]int) bool { return span[0] <= code && code <= span[1] })
	})
	if len(ranges) == 0 {
		return listed
	}
	return ranges
}

var operators = map[string]string{"==": "equals", "!=": "not_equals", "<": "lt", ">": "gt", "contains": "contains"}

// comparison builds an assertion. It expresses <= and >= by moving the bound slightly.
func comparison(source, path, operator, value string) (checkspec.Assertion, bool) {
	const epsilon = 1e-6
	if shift, inclusive := map[string]float64{"<=": epsilon, ">=": -epsilon}[operator]; inclusive {
		bound, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
		if err != nil {
			return checkspec.Assertion{}, false
		}
		if bound+shift == bound { // The bound is too large for the shift to change it.
			return checkspec.Assertion{}, false
		}
		operator = operator[:1]
		value = strconv.FormatFloat(bound+shift, 'f', 6, 64)
	}
	op, known := operators[operator]
	return checkspec.Assertion{Source: source, Path: path, Op: op, Value: value}, known
}

func keyword(word string, absent bool) checkspec.Assertion {
	if absent {
		return checkspec.Assertion{Source: checkspec.SourceBody, Op: "not_contains", Value: word}
	}
	return checkspec.Assertion{Source: checkspec.SourceBody, Op: "contains", Value: word}
}
