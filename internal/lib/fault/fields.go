package fault

import "fmt"

// Field is one bad input. Name is its dotted JSON path, such as
// "http.accepted_status" or "assertions.0.value"; forms use the same names.
type Field struct {
	Name  string
	Cause string
}

// Fields collects every bad input, so that a person can fix them all at once.
type Fields []Field

// Add records a bad input. The cause continues a sentence that starts with the name: "must be at most 100 characters".
func (f *Fields) Add(name, format string, args ...any) {
	*f = append(*f, Field{Name: name, Cause: fmt.Sprintf(format, args...)})
}

// Merge records the bad inputs of err under prefix, which may be empty.
// An error that names no field is recorded under prefix itself.
func (f *Fields) Merge(prefix string, err error) {
	if err == nil {
		return
	}
	e := As(err)
	if e == nil || len(e.Fields) == 0 {
		f.Add(prefix, "%s", err)
		return
	}
	for _, field := range e.Fields {
		if prefix != "" {
			field.Name = prefix + "." + field.Name
		}
		*f = append(*f, field)
	}
}

// Cause is what is wrong with the named input, or "".
func (f Fields) Cause(name string) string {
	for _, field := range f {
		if field.Name == name {
			return field.Cause
		}
	}
	return ""
}

// Err is nil when no input was bad.
func (f Fields) Err() error {
	if len(f) == 0 {
		return nil
	}
	return &Error{Code: CodeInvalid, Fields: f}
}
