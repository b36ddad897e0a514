package accounts

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"stillup/internal/lib/fault"
)

const maxNameLength = 100

func cleanName(typed string) (string, error) {
	name := strings.Join(strings.Fields(typed), " ")
	switch {
	case name == "":
		return "", fault.Invalid("name", "is required")
	case !printable(name):
		return "", fault.Invalid("name", "must be plain text")
	case utf8.RuneCountInString(name) > maxNameLength:
		return "", fault.Invalid("name", "must have at most %d characters", maxNameLength)
	}
	return name, nil
}

func printable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}
