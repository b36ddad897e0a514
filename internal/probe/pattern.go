package probe

import (
	"bytes"
	"context"
	"io"

	"stillup/internal/domain/checkspec"
	"stillup/internal/probe/cache"
)

const (
	// Matching costs up to the text's length times the pattern's steps. Above this
	// cost, about a tenth of a second, it takes a slower path that can be canceled.
	quickMatchWork = 10_000_000
)

var patterns = cache.New[string, checkspec.Pattern]()

// matches returns false if ctx ends first.
func matches(ctx context.Context, source string, text []byte) bool {
	p, err := patterns.Load(source, checkspec.CompilePattern)
	if err != nil {
		return false
	}
	if len(text)*p.Steps <= quickMatchWork {
		return p.Regexp.Match(text)
	}
	return p.Regexp.MatchReader(cancelableReader{ctx: ctx, text: bytes.NewReader(text)}) && ctx.Err() == nil
}

// firstGroup returns the first group of the first match, or the whole match if the pattern has no group.
func firstGroup(ctx context.Context, source string, text []byte) (string, bool) {
	p, err := patterns.Load(source, checkspec.CompilePattern)
	if err != nil {
		return "", false
	}
	at := p.Regexp.FindReaderSubmatchIndex(cancelableReader{ctx: ctx, text: bytes.NewReader(text)})
	if len(at) > 2 {
		at = at[2:]
	}
	if at == nil || at[0] < 0 || ctx.Err() != nil {
		return "", false
	}
	return string(text[at[0]:at[1]]), true
}

type cancelableReader struct {
	ctx  context.Context
	text *bytes.Reader
}

func (s cancelableReader) ReadRune() (rune, int, error) {
	if s.ctx.Err() != nil {
		return 0, 0, io.EOF
	}
	return s.text.ReadRune()
}
