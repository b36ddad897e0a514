package api

import (
	"errors"
	"log/slog"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
)

const maxProblemFields = 50

var fieldPath = strings.NewReplacer("[", ".", "]", "")

// huma's own errors repeat the value that was sent, which may be a secret, and
// name fields differently from forms. Every error goes through here instead.
func init() {
	huma.NewError = func(status int, message string, errs ...error) huma.StatusError {
		problem := &huma.ErrorModel{Status: status, Title: http.StatusText(status), Detail: message}
		var causes []string
		for _, err := range errs[:min(len(errs), maxProblemFields)] {
			if detail, ok := errors.AsType[*huma.ErrorDetail](err); ok {
				name := fieldPath.Replace(detail.Location)
				for _, place := range []string{"body.", "query.", "path."} {
					name = strings.TrimPrefix(name, place)
				}
				problem.Errors = append(problem.Errors, &huma.ErrorDetail{Location: name, Message: detail.Message})
				causes = append(causes, name+": "+detail.Message)
			}
		}
		if len(causes) > 0 {
			problem.Detail = strings.Join(causes, "; ")
		}
		return problem
	}
}

// problemOf turns an operation's error into an RFC 9457 response.
func problemOf(pattern string, who actor.Actor, err error) error {
	if err == nil {
		return nil
	}
	if _, isProblem := errors.AsType[*huma.ErrorModel](err); isProblem {
		return err
	}
	refusal := fault.As(err)
	if refusal == nil {
		slog.Error("request failed", "route", pattern, "workspace_id", who.WorkspaceID, "error", err)
		if db.IsUnavailable(err) {
			return huma.Error503ServiceUnavailable("Stillup cannot reach its database; try again in a moment")
		}
		return huma.Error500InternalServerError("something went wrong on our side; the cause is in Stillup's log")
	}
	details := make([]error, len(refusal.Fields))
	for i, field := range refusal.Fields {
		details[i] = &huma.ErrorDetail{Location: field.Name, Message: field.Cause}
	}
	problem := huma.NewError(refusal.Code.Status(), refusal.Message, details...)
	if refusal.RetryAfter > 0 {
		seconds := int(math.Ceil(refusal.RetryAfter.Seconds()))
		return huma.ErrorWithHeaders(problem, http.Header{"Retry-After": {strconv.Itoa(seconds)}})
	}
	return problem
}
