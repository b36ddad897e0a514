// Package checkerr holds the errors of checks whose messages are written for users.
package checkerr

import "fmt"

// Error is shown to users as it is.
type Error struct {
	Message string
	// Inconclusive marks a problem at the checking location rather than at the target.
	Inconclusive bool
	Cause        error
}

func (e *Error) Error() string { return e.Message }
func (e *Error) Unwrap() error { return e.Cause }

// Failf reports that the target failed the check.
func Failf(format string, args ...any) error {
	return &Error{Message: fmt.Sprintf(format, args...)}
}

// Inconclusivef reports that the check could not be made, which says nothing about the target.
func Inconclusivef(format string, args ...any) error {
	return &Error{Message: fmt.Sprintf(format, args...), Inconclusive: true}
}
