package web

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/service/audit"
	"stillup/views/ui"
)

const auditTimeout = 5 * time.Second

// plainFields are the only inputs whose values reach the log. None can hold a secret.
var plainFields = []string{"action", "tag", "role", "access", "mode"}

type refusedKey struct{}

// Audited runs a route's handler, and adds an audit entry for the actor if it changes something.
// Forms and the APIs all pass through here, so operations do not have to write entries themselves.
func Audited(c *fiber.Ctx, log *audit.Service, who actor.Actor, handler func() error) error {
	if log == nil || who.WorkspaceID == uuid.Nil || c.Method() == fiber.MethodGet || c.Method() == fiber.MethodHead {
		return handler()
	}
	operation := audit.Describe(c.Method(), c.Route().Path)
	if operation.Action == "" {
		return handler()
	}
	entry := audit.Entry{Action: operation.Action, Address: ClientAddress(c).String()}
	lookUpName := func(ctx context.Context) (err error) {
		entry.Subject, err = log.Name(ctx, who, operation, entry.SubjectID)
		return err
	}
	// The name is read first, because the handler may delete the subject.
	entry.SubjectID, _ = uuid.Parse(c.Params(operation.Param))
	tryAudit(who, entry.Action, lookUpName)
	err := handler()
	if err != nil {
		return err
	}
	if !changed(c) {
		return nil
	}
	entry.Detail = detail(c)
	if entry.SubjectID == uuid.Nil && operation.Table != "" {
		entry.SubjectID = createdID(c)
		tryAudit(who, entry.Action, lookUpName)
	}
	if entry.Subject == "" {
		// An id that matches nothing can be a secret: the Healthchecks API identifies a check by its ping token.
		entry.SubjectID = uuid.Nil
		entry.Subject = givenName(c)
	}
	tryAudit(who, entry.Action, func(ctx context.Context) error { return log.Record(ctx, who, entry) })
	return nil
}

// tryAudit only logs a failure, because a change that has been made must not be reported as failed.
func tryAudit(who actor.Actor, action string, step func(context.Context) error) {
	ctx, cancel := context.WithTimeout(context.Background(), auditTimeout)
	defer cancel()
	if err := step(ctx); err != nil {
		slog.Error("failed to write the audit log", "workspace_id", who.WorkspaceID, "action", action, "error", err)
	}
}

func changed(c *fiber.Ctx) bool {
	status := c.Response().StatusCode()
	if status >= fiber.StatusBadRequest || c.Locals(refusedKey{}) != nil {
		return false
	}
	if !SignedIn(c) {
		return !dryRun(c)
	}
	if status != fiber.StatusOK {
		return true
	}
	// An editor that is shown again has only run a test or changed its rows; saving redirects.
	// Any other page in response to a form shows what was just made, such as a key.
	return !slices.Contains([]string{"new", "edit", "clone", "preview"}, path.Base(c.Route().Path))
}

// dryRun checks only the route that has the field, so that no other change can use it to go unlogged.
func dryRun(c *fiber.Ctx) bool {
	var body struct {
		DryRun bool `json:"dry_run"`
	}
	if c.Route().Path != "/v1/imports" {
		return false
	}
	if err := json.Unmarshal(c.BodyRaw(), &body); err != nil {
		return false
	}
	return body.DryRun
}

// detail is the names of the fields that an API call changed, or a form's plain choices.
func detail(c *fiber.Ctx) string {
	if c.Method() == fiber.MethodPatch {
		var body map[string]json.RawMessage
		_ = json.Unmarshal(c.BodyRaw(), &body)
		return strings.Join(slices.Sorted(maps.Keys(body)), ", ")
	}
	if !SignedIn(c) {
		return ""
	}
	var parts []string
	form := Form(c)
	for _, name := range plainFields {
		if value := form.Get(name); value != "" {
			parts = append(parts, name+": "+value)
		}
	}
	if ids := form.Values["id"]; len(ids) > 0 {
		parts = append(parts, ui.Number(len(ids))+" selected")
	}
	return strings.Join(parts, ", ")
}

// createdID is the id that a response redirects to, or holds.
func createdID(c *fiber.Ctx) uuid.UUID {
	target := cmp.Or(c.GetRespHeader(fiber.HeaderLocation), c.GetRespHeader("HX-Redirect"))
	for _, segment := range slices.Backward(strings.Split(target, "/")) {
		if id, err := uuid.Parse(segment); err == nil {
			return id
		}
	}
	var created struct{ ID uuid.UUID }
	if c.Response().StatusCode() == fiber.StatusCreated {
		_ = json.Unmarshal(c.Response().Body(), &created)
	}
	return created.ID
}

// givenName is what the form, or else the response, calls the subject.
func givenName(c *fiber.Ctx) string {
	if SignedIn(c) {
		form := Form(c)
		return cmp.Or(form.Get("name"), form.Get("title"), form.Get("email"))
	}
	var response struct{ Name string }
	if !c.Response().IsBodyStream() {
		_ = json.Unmarshal(c.Response().Body(), &response)
	}
	return response.Name
}
