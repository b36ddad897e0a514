package checkspec

import (
	"errors"
	"regexp"
	"regexp/syntax"

	"stillup/internal/lib/fault"
)

const maxPatternSteps = 1000

// Pattern is a regular expression that keeps to a check's deadline.
type Pattern struct {
	Regexp *regexp.Regexp
	Steps  int
}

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
	return Pattern{compiled, len(program.Inst)}, err
}

func validatePattern(bad *fault.Fields, name, source string) {
	p, err := CompilePattern(source)
	if cause, ok := errors.AsType[*syntax.Error](err); ok {
		bad.Add(name, "is not a valid regular expression: %s", cause.Code)
	} else if err != nil || p.Steps > maxPatternSteps {
		bad.Add(name, "is too complex a regular expression; use smaller repeat counts")
	}
}
