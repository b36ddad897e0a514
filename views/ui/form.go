package ui

import (
	"net/url"
	"slices"
	"strings"

	"stillup/internal/lib/fault"
)

// CSRFField is the name under which forms send their token.
const CSRFField = "csrf"

// Form is what was typed and what is wrong with it. Inputs are named by their
// dotted JSON paths, as faults are.
type Form struct {
	Values  url.Values
	Errors  fault.Fields
	Message string // an error that is not about one input
}

// Get is the value of the named input.
func (f Form) Get(name string) string { return f.Values.Get(name) }

// Has reports whether value is among those of the named input.
func (f Form) Has(name, value string) bool { return slices.Contains(f.Values[name], value) }

// Cause is what is wrong with the named input or with one of its items, or "".
func (f Form) Cause(name string) string {
	for _, field := range f.Errors {
		if field.Name == name || strings.HasPrefix(field.Name, name+".") {
			return field.Cause
		}
	}
	return ""
}

// Field describes one input.
type Field struct {
	Name, Label, Hint, Placeholder string
	Type                           string // an input type; "text" when empty
	Autocomplete                   string
	Required, Autofocus            bool
	Full                           bool // takes a whole line of a "fields" grid
	Options                        []Option
	ID                             string // only needed when a page has two inputs of one name
}

// Option is one choice of a Select or of Checkboxes.
type Option struct{ Value, Label, Hint string }

func (f Field) id() string {
	if f.ID != "" {
		return f.ID
	}
	return "field-" + strings.ReplaceAll(f.Name, ".", "-")
}

func (f Field) inputType() string {
	if f.Type == "" {
		return "text"
	}
	return f.Type
}
