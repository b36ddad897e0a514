package ui

import (
	"math"
	"strconv"
	"time"
	"unicode"
	"unicode/utf8"

	"stillup/internal/lib/text"
)

// None stands for a figure that is not known.
const None = "–"

// Millis writes a response time.
func Millis(ms float64) string {
	switch {
	case ms >= 999.5:
		return strconv.FormatFloat(math.Round(ms/10)/100, 'f', -1, 64) + " s"
	case ms >= 10:
		return strconv.FormatFloat(ms, 'f', 0, 64) + " ms"
	default:
		return strconv.FormatFloat(math.Round(ms*10)/10, 'f', -1, 64) + " ms"
	}
}

// Number groups the thousands of a count.
func Number(n int) string { return text.Number(n) }

// Count writes "1 monitor" or "2 monitors".
func Count(n int, noun string) string { return text.Count(n, noun) }

// Sentence gives s a capital first letter.
func Sentence(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + s[size:]
}

func initial(name string) string {
	first, _ := utf8.DecodeRuneInString(name)
	return string(unicode.ToUpper(first))
}

func relative(t time.Time) string {
	d := time.Since(t)
	if d < 0 {
		return "in " + text.Duration(-d)
	}
	return text.Duration(d) + " ago"
}
