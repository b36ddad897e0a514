package importer

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

var (
	lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\x00", "")

	notText = []struct{ start, advice string }{
		{start: "PK\x03\x04", advice: "is a workbook or a zip archive; save the sheet as CSV, or unpack it"},
		{start: "\xd0\xcf\x11\xe0", advice: "is an Excel workbook; save the sheet as CSV"},
		{start: "\x1f\x8b", advice: "is compressed with gzip; unpack it"},
		{start: "\x37\x7f\x06", advice: "is only the write-ahead log of a database; kuma.db must come with it"},
	}
)

// decode gives UTF-8 with plain line ends.
func (b *builder) decode(raw []byte) (string, error) {
	for _, kind := range notText {
		if bytes.HasPrefix(raw, []byte(kind.start)) {
			return "", errors.New(kind.advice)
		}
	}
	from, err := b.encodingOf(raw)
	if err != nil {
		return "", err
	}
	if from != nil {
		raw, err = from.NewDecoder().Bytes(raw)
		if err != nil {
			return "", fmt.Errorf("cannot be decoded: %w", err)
		}
	}
	raw = bytes.TrimRight(raw, "\x00\x1a")
	if bytes.IndexByte(raw, 0) >= 0 && !utf8.Valid(raw) {
		return "", errors.New("is neither text nor a SQLite database")
	}
	return unwrapped(lineEnds.Replace(string(raw))), nil
}

// unwrapped blanks what a chat or an editor puts around a file, and keeps the numbers of its lines.
func unwrapped(content string) string {
	trimmed := strings.TrimSpace(content)
	if strings.HasPrefix(trimmed, "```") || strings.HasPrefix(trimmed, "// ") {
		_, rest, _ := strings.Cut(trimmed, "\n")
		return "\n" + strings.TrimSuffix(rest, "```")
	}
	return content
}

// encodingOf is nil for UTF-8.
func (b *builder) encodingOf(raw []byte) (encoding.Encoding, error) {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), nil
	case starts("\xff\xfe"), len(raw) > 3 && raw[0] != 0 && raw[1] == 0 && raw[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), nil
	case starts("\xfe\xff"), len(raw) > 3 && raw[0] == 0 && raw[1] != 0 && raw[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), nil
	case utf8.Valid(raw), bytes.IndexByte(raw, 0) >= 0:
		return nil, nil
	case strings.TrimSpace(b.Encoding) != "":
		named, err := htmlindex.Get(b.Encoding)
		if err != nil {
			return nil, fmt.Errorf("cannot be read as %.40q, which is not a known encoding; try windows-1252 or shift_jis", b.Encoding)
		}
		return named, nil
	}
	return b.guessCodePage(raw)
}

// guessCodePage reads text with only isolated accents as Windows-1252, and notes that. Other scripts are too ambiguous.
func (b *builder) guessCodePage(raw []byte) (encoding.Encoding, error) {
	first := 0
	number := 0
	for line := range bytes.Lines(raw) {
		number++
		if first == 0 && !utf8.Valid(line) {
			first = number
		}
		// Some UTF-8 among other bytes means damage, or a code page with two bytes per letter.
		run := 0
		mixed := bytes.ContainsFunc(line, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError })
		for _, c := range line {
			run++
			if c < utf8.RuneSelf {
				run = 0
			}
			if run > 2 || mixed {
				return nil, fmt.Errorf("is not UTF-8 throughout (see line %d), and its code page cannot be detected; "+
					"save it as UTF-8, or name its encoding, such as windows-1251", number)
			}
		}
	}
	b.note("Line %d is not UTF-8, so the file was read as Windows-1252. If names look wrong, save it as UTF-8 or name its encoding.", first)
	return charmap.Windows1252, nil
}

// composed makes an accent the same letter whichever system saved it.
func composed(s string) string { return norm.NFC.String(s) }
