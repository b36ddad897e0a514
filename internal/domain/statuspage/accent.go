package statuspage

import (
	"cmp"
	"encoding/hex"
	"errors"
	"math"
	"strings"

	"stillup/internal/lib/text"
)

// DefaultAccent is the accent of a page that chose none.
const DefaultAccent = "#5048e5"

// The backgrounds on which accented text is hardest to read, in each scheme.
const (
	lightBackground = "#eef0f3"
	darkBackground  = "#20232b"
	minContrast     = 4.6
)

type colour [3]float64

func normalizeAccent(typed *string) error {
	digits := strings.TrimPrefix(strings.ToLower(cmp.Or(text.Line(*typed), DefaultAccent)), "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	raw, err := hex.DecodeString(digits)
	valid := err == nil && len(raw) == 3
	if !valid {
		return errors.New("must be a colour such as " + DefaultAccent)
	}
	*typed = "#" + digits
	return nil
}

// Shades gives the accent darkened for light pages and lightened for dark ones, each just enough to read.
func Shades(accent string) (onLight, onDark string) {
	return readable(accent, lightBackground, 0), readable(accent, darkBackground, 255)
}

func readable(accent, background string, towards float64) string {
	c := colourOf(accent)
	for Contrast(c.String(), background) < minContrast {
		for i := range c {
			c[i] += (towards - c[i]) * 0.04
		}
	}
	return c.String()
}

// Contrast is WCAG's ratio between two colours.
func Contrast(a, b string) float64 {
	x := colourOf(a).luminance() + 0.05
	y := colourOf(b).luminance() + 0.05
	return max(x, y) / min(x, y)
}

func colourOf(code string) (c colour) {
	raw, _ := hex.DecodeString(strings.TrimPrefix(code, "#"))
	for i := range min(len(raw), len(c)) {
		c[i] = float64(raw[i])
	}
	return c
}

func (c colour) String() string {
	return "#" + hex.EncodeToString([]byte{byte(c[0]), byte(c[1]), byte(c[2])})
}

func (c colour) luminance() (sum float64) {
	for i, weight := range [3]float64{0.2126, 0.7152, 0.0722} {
		v := c[i] / 255
		if v <= 0.04045 {
			sum += weight * v / 12.92
		} else {
			sum += weight * math.Pow((v+0.055)/1.055, 2.4)
		}
	}
	return sum
}
