// Package emailaddr parses the email addresses that people type.
package emailaddr

import (
	"net/mail"
	"strings"

	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
)

// maxBytes is the longest address that SMTP can carry (RFC 5321).
const maxBytes = 254

// Parse accepts an address as people paste it, with a display name or "mailto:",
// and returns the bare address in lower case. An error names the given field.
func Parse(field, typed string) (string, error) {
	typed = strings.TrimPrefix(strings.ToLower(text.Line(typed)), "mailto:")
	if typed == "" {
		return "", fault.Invalid(field, "is required")
	}
	parsed, err := mail.ParseAddress(typed)
	if err != nil {
		return "", invalid(field)
	}
	if len(parsed.Address) > maxBytes || strings.ContainsAny(parsed.Address, ` "`) {
		return "", invalid(field)
	}
	return parsed.Address, nil
}

func invalid(field string) error {
	return fault.Invalid(field, "must be an email address such as name@example.com")
}
