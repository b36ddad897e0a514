// Package text cleans and shortens what people and servers send.
package text

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const ellipsis = "…"

// Storable makes s fit for a PostgreSQL text column, which takes neither NUL nor invalid UTF-8.
func Storable(s string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(s, "\uFFFD"), "\x00", "")
}

// Line turns s into one trimmed line without control characters or the
// invisible marks that come along with a paste.
func Line(s string) string {
	s = strings.Map(func(r rune) rune {
		switch {
		case r == '\uFEFF' || r == '\u200B':
			return -1
		case unicode.IsControl(r):
			return ' '
		}
		return r
	}, Storable(s))
	return strings.Join(strings.Fields(s), " ")
}

// Cut shortens s to at most limit characters, the ellipsis included.
func Cut(s string, limit int) string {
	if utf8.RuneCountInString(s) <= limit {
		return s
	}
	return string([]rune(s)[:max(limit-1, 0)]) + ellipsis
}

// CutBytes shortens s to at most limit bytes, on a character boundary.
func CutBytes(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	end := max(limit-len(ellipsis), 0)
	for end > 0 && !utf8.RuneStart(s[end]) {
		end--
	}
	return s[:end] + ellipsis
}

// Duration formats d in its two largest units: "45 s", "3 min 20 s", "2 d 4 h".
func Duration(d time.Duration) string {
	units := []struct {
		size time.Duration
		name string
	}{{size: 24 * time.Hour, name: "d"}, {size: time.Hour, name: "h"}, {size: time.Minute, name: "min"}, {size: time.Second, name: "s"}}
	d = max(d, 0).Round(time.Second)
	for i, unit := range units {
		if d < unit.size {
			continue
		}
		out := fmt.Sprintf("%d %s", d/unit.size, unit.name)
		if i+1 < len(units) && d%unit.size >= units[i+1].size {
			out += fmt.Sprintf(" %d %s", d%unit.size/units[i+1].size, units[i+1].name)
		}
		return out
	}
	return "0 s"
}

// Millis is d in milliseconds, to the microsecond.
func Millis(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// Number groups the thousands of a count.
func Number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", Number(n/1000), n%1000)
}

// Count returns, for example, "1 monitor" or "3,000 monitors".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}
