package configfile

import (
	"cmp"
	"fmt"
	"slices"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

const maxProblems = 50

// Problem is one thing that is wrong with a file.
type Problem struct {
	Line int
	// Field is a dotted path such as monitors.api.target, or "" for the file as a whole.
	Field string
	Cause string
}

// Problems collects them, so that a person can fix them all at once.
type Problems []Problem

// Add records a problem. The cause continues a sentence that starts with the field.
func (p *Problems) Add(line int, field, format string, args ...any) {
	if !p.Enough() {
		*p = append(*p, Problem{Line: line, Field: field, Cause: fmt.Sprintf(format, args...)})
	}
}

// Enough reports whether the limit on problems has been reached.
func (p Problems) Enough() bool { return len(p) >= maxProblems }

// Err is a refusal whose fields are named as in "stillup.yaml:12: monitors.api.target", or nil.
func (p Problems) Err(file string) error {
	var bad fault.Fields
	for _, problem := range slices.SortedStableFunc(slices.Values(p), func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) }) {
		place := fmt.Sprintf("%s:%d", file, max(problem.Line, 1))
		if problem.Field != "" {
			place += ": " + text.Cut(text.Line(problem.Field), 300)
		}
		bad.Add(place, "%s", problem.Cause)
	}
	return bad.Err()
}

// closest suggests the known word that a mistyped one was meant to be.
func closest(typed string, known []string) string {
	best := ""
	fewest := min(len(typed)/3+1, 3)
	for _, word := range known {
		if len(typed) > 2 && len(word) > len(typed) && word[:len(typed)+1] == typed+"_" {
			return "; did you mean " + word + "?"
		}
		if len(typed) > len(word)+fewest {
			continue
		}
		if n := editDistance(typed, word); n < fewest {
			best = word
			fewest = n
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + best + "?"
}

// editDistance is the Levenshtein distance.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			distance := min(diagonal, row[j]+1, row[j+1]+1)
			diagonal = row[j+1]
			row[j+1] = distance
		}
	}
	return row[len(b)]
}
