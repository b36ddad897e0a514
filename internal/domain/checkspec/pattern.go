package checkspec

import (
	"errors"
	"regexp"
	"regexp/syntax"

	"stillup/internal/lib/fault"
)

const maxPatternSteps = 1000

// Pattern is a compiled regular expression. Steps is the size of its program, which bounds the cost of matching.
type Pattern struct {
	Regexp *regexp.Regexp
	Steps  int
}

// CompilePattern compiles a regular expression and measures it.
func CompilePattern(source string) (Pattern, error) {
	parsed, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return Pattern{}, err
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return Pattern{}, err
	}
	compiled, err := regexp.Compile(source)
	if err != nil {
		return Pattern{}, err
	}
	return Pattern{Regexp: compiled, Steps: len(program.Inst)}, nil
}

func validatePattern(bad *fault.Fields, name, source string) {
	p, err := CompilePattern(source)
	if cause, ok := errors.AsType[*syntax.Error](err); ok {
		bad.Add(name, "is not a valid regular expression: %s", cause.Code)
		return
	}
	simpleEnough := err == nil && p.Steps <= maxPatternSteps
	if !simpleEnough {
		bad.Add(name, "is too complex a regular expression; use smaller repeat counts")
	}
}
