package probe

import (
	"bytes"
	"context"
	"errors"
	"io"
	"regexp"
	"regexp/syntax"

	"stillup/internal/lib/fault"
)

const (
	maxPatternSteps = 1000
	// Matching costs up to the text's length times the pattern's steps. Above
	// this much, about a tenth of a second, it takes a slower path that can be stopped.
	quickMatchWork = 10_000_000
)

var patterns memo[string, pattern]

// pattern is a regular expression that keeps to a check's deadline.
type pattern struct {
	regexp *regexp.Regexp
	steps  int
}

func compilePattern(source string) (pattern, error) {
	parsed, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return pattern{}, err
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return pattern{}, err
	}
	compiled, err := regexp.Compile(source)
	return pattern{compiled, len(program.Inst)}, err
}

func validatePattern(bad *fault.Fields, name, source string) {
	p, err := compilePattern(source)
	if cause, ok := errors.AsType[*syntax.Error](err); ok {
		bad.Add(name, "is not a valid regular expression: %s", cause.Code)
	} else if err != nil || p.steps > maxPatternSteps {
		bad.Add(name, "is too complex a regular expression; use smaller repeat counts")
	}
}

// matches is false when ctx ends first.
func matches(ctx context.Context, source string, text []byte) bool {
	p, err := patterns.load(source, compilePattern)
	if err != nil {
		return false
	}
	if len(text)*p.steps <= quickMatchWork {
		return p.regexp.Match(text)
	}
	return p.regexp.MatchReader(stoppableText{ctx, bytes.NewReader(text)}) && ctx.Err() == nil
}

// firstGroup is the first group of the first match, or all of the match without one.
func firstGroup(ctx context.Context, source string, text []byte) (string, bool) {
	p, err := patterns.load(source, compilePattern)
	if err != nil {
		return "", false
	}
	at := p.regexp.FindReaderSubmatchIndex(stoppableText{ctx, bytes.NewReader(text)})
	if len(at) > 2 {
		at = at[2:]
	}
	if at == nil || at[0] < 0 || ctx.Err() != nil {
		return "", false
	}
	return string(text[at[0]:at[1]]), true
}

type stoppableText struct {
	ctx  context.Context
	text *bytes.Reader
}

func (s stoppableText) ReadRune() (rune, int, error) {
	if s.ctx.Err() != nil {
		return 0, 0, io.EOF
	}
	return s.text.ReadRune()
}
