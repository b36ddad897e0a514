package web

import (
	"bytes"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/internal/lib/fault"
	"stillup/views/ui"
)

const maxFormFields = 5000

// What PostgreSQL cannot store is dropped, and CRLF becomes LF.
var formCleaner = strings.NewReplacer("\x00", "", "\r\n", "\n")

// hasTooManyFields counts before parsing, which takes 30 times the size of a form of empty fields.
func hasTooManyFields(c *fiber.Ctx) bool {
	isForm := bytes.HasPrefix(bytes.ToLower(c.Request().Header.ContentType()), []byte(fiber.MIMEApplicationForm))
	return isForm && bytes.Count(c.BodyRaw(), []byte("&")) >= maxFormFields
}

// Form reads what was posted, files aside, or the query of a GET.
func Form(c *fiber.Ctx) ui.Form {
	args := c.Request().URI().QueryArgs()
	if c.Method() == fiber.MethodPost && !hasTooManyFields(c) {
		args = c.Request().PostArgs()
	}
	values := url.Values{}
	add := func(name, value string) { values.Add(name, strings.ToValidUTF8(formCleaner.Replace(value), "\uFFFD")) }
	for name, value := range args.All() {
		add(string(name), string(value))
	}
	if withFiles, err := c.MultipartForm(); err == nil {
		for name, all := range withFiles.Value {
			for _, value := range all {
				add(name, value)
			}
		}
	}
	return ui.Form{Values: values}
}

// Refused reports whether err is something that the person can fix or wait
// out. If so it puts the causes in form and sets the status, and the caller
// shows the form again.
func Refused(c *fiber.Ctx, form *ui.Form, err error) bool {
	refusal := fault.As(err)
	if refusal == nil || refusal.Code == fault.CodeNotFound {
		return false
	}
	form.Errors = refusal.Fields
	form.Message = refusal.Message
	SetStatus(c, refusal)
	if Partial(c) {
		c.Status(fiber.StatusUnprocessableEntity) // the only refusal that htmx shows
	}
	return true
}

// SetStatus gives the response the status and headers that stand for a refusal.
func SetStatus(c *fiber.Ctx, refusal *fault.Error) {
	c.Status(refusal.Code.Status())
	if refusal.RetryAfter > 0 {
		c.Set(fiber.HeaderRetryAfter, strconv.Itoa(int(math.Ceil(refusal.RetryAfter.Seconds()))))
	}
}

// ID is the route's :id. A malformed one reads as the nil id, which matches nothing.
func ID(c *fiber.Ctx) uuid.UUID {
	id, err := uuid.Parse(c.Params("id"))
	if err != nil {
		return uuid.Nil
	}
	return id
}
