// Package fault names the ways an operation can be refused, so that pages,
// the API and the command line can each report them in their own way.
package fault

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// Code is the kind of refusal.
type Code int

// The kinds of refusal.
const (
	CodeInvalid Code = iota + 1
	CodeNotFound
	CodeConflict
	CodeUnauthorized
	CodeForbidden
	CodeTooMany
	CodeUnavailable
)

var statuses = map[Code]int{
	CodeInvalid:      http.StatusUnprocessableEntity,
	CodeNotFound:     http.StatusNotFound,
	CodeConflict:     http.StatusConflict,
	CodeUnauthorized: http.StatusUnauthorized,
	CodeForbidden:    http.StatusForbidden,
	CodeTooMany:      http.StatusTooManyRequests,
	CodeUnavailable:  http.StatusServiceUnavailable,
}

// Status is the HTTP status that stands for the code.
func (c Code) Status() int { return statuses[c] }

// Error is a refusal whose text is safe to show to the person who caused it.
type Error struct {
	Code       Code
	Message    string
	Fields     Fields
	RetryAfter time.Duration
}

func (e *Error) Error() string {
	if e.Message != "" {
		return e.Message
	}
	parts := make([]string, len(e.Fields))
	for i, f := range e.Fields {
		parts[i] = f.Name + ": " + f.Cause
	}
	return strings.Join(parts, "; ")
}

// As returns the refusal inside err, or nil for an unexpected error.
func As(err error) *Error {
	e, _ := errors.AsType[*Error](err)
	return e
}

// Is reports whether err is a refusal of the given kind.
func Is(err error, code Code) bool {
	e := As(err)
	return e != nil && e.Code == code
}

// Invalid refuses one field.
func Invalid(field, format string, args ...any) error {
	var fields Fields
	fields.Add(field, format, args...)
	return fields.Err()
}

// NotFound also covers rows of other workspaces, so that ids reveal nothing.
func NotFound(what string) error {
	return &Error{Code: CodeNotFound, Message: what + " not found"}
}

// Conflict refuses a change that clashes with what is stored.
func Conflict(format string, args ...any) error {
	return &Error{Code: CodeConflict, Message: fmt.Sprintf(format, args...)}
}

// Unauthorized refuses missing or wrong credentials.
func Unauthorized(format string, args ...any) error {
	return &Error{Code: CodeUnauthorized, Message: fmt.Sprintf(format, args...)}
}

// Forbidden refuses a known caller.
func Forbidden(format string, args ...any) error {
	return &Error{Code: CodeForbidden, Message: fmt.Sprintf(format, args...)}
}

// TooMany refuses a caller who is past a rate limit.
func TooMany(retryAfter time.Duration, format string, args ...any) error {
	return &Error{Code: CodeTooMany, Message: fmt.Sprintf(format, args...), RetryAfter: retryAfter}
}

// Unavailable reports that a part of Stillup that the operation needs is unavailable.
func Unavailable(format string, args ...any) error {
	return &Error{Code: CodeUnavailable, Message: fmt.Sprintf(format, args...)}
}
