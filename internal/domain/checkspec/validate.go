package checkspec

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"stillup/internal/lib/fault"
)

// validateText checks a value that is kept byte for byte, and reports whether it is valid.
func validateText(bad *fault.Fields, name, value string, maxBytes int) bool {
	switch {
	case len(value) > maxBytes:
		bad.Add(name, "must be at most %d bytes", maxBytes)
	case !utf8.ValidString(value) || strings.ContainsRune(value, 0):
		bad.Add(name, "must be UTF-8 text without NUL")
	default:
		return true
	}
	return false
}

// normalizeLine trims a one-line value and reports whether it is valid.
func normalizeLine(bad *fault.Fields, name string, value *string, maxBytes int) bool {
	*value = strings.TrimSpace(*value)
	if strings.ContainsFunc(*value, unicode.IsControl) {
		bad.Add(name, "must be one line without control characters")
		return false
	}
	return validateText(bad, name, *value, maxBytes)
}

// normalizeLogin keeps the spaces of a password, but not the line break that a paste brings along.
func normalizeLogin(bad *fault.Fields, prefix string, username, password *string) {
	normalizeLine(bad, prefix+".username", username, maxLineBytes)
	*password = strings.Trim(*password, "\r\n")
	validateText(bad, prefix+".password", *password, MaxTokenBytes)
}

// normalizeChoice accepts any letter case. The first of allowed is the default.
func normalizeChoice(bad *fault.Fields, name string, value *string, allowed ...string) {
	typed := strings.TrimSpace(*value)
	i := slices.IndexFunc(allowed, func(a string) bool { return typed == "" || strings.EqualFold(a, typed) })
	if i < 0 {
		bad.Add(name, "must be one of %s", strings.Join(allowed, ", "))
		return
	}
	*value = allowed[i]
}

func normalizeNumber(bad *fault.Fields, name string, value *int, fallback, lowest, highest int) {
	if *value == 0 {
		*value = fallback
	}
	if *value < lowest || *value > highest {
		bad.Add(name, "must be between %d and %d", lowest, highest)
	}
}

// normalizeSet passes each item through clean, then sorts the list and drops blanks and repeats.
func normalizeSet(bad *fault.Fields, name string, list *[]string, clean func(string) (string, error)) {
	if len(*list) > MaxListItems {
		bad.Add(name, "must have at most %d entries", MaxListItems)
		return
	}
	var out []string
	for _, item := range *list {
		if !normalizeLine(bad, name, &item, MaxTokenBytes) {
			return
		}
		if item == "" {
			continue
		}
		cleaned, err := clean(item)
		if err != nil {
			bad.Add(name, "%s", err)
			return
		}
		out = append(out, cleaned)
	}
	slices.Sort(out)
	*list = slices.Compact(out)
}
