// Package ping serves the URLs that jobs call: our own, which are also those of
// Healthchecks, and the push URLs of Uptime Kuma and Gatus.
package ping

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/heartbeat"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/heartbeats"
)

const (
	maxUserAgent = 200
	maxMessage   = 250
	maxExitCode  = 255
)

var (
	prefixes  = []string{"/ping/", "/v1/heartbeat/"}
	bodyLimit = strconv.Itoa(heartbeat.MaxBody)

	errBadURL   = errors.New("invalid url format")
	errBadRunID = errors.New("invalid uuid format")
)

type handlers struct{ heartbeats *heartbeats.Service }

// Mount adds the routes.
func Mount(router *fiber.App, service *heartbeats.Service) {
	h := handlers{heartbeats: service}
	truncateLargeBodies(router)
	for _, prefix := range prefixes {
		router.All(prefix+"*", h.ping)
	}
	router.All("/api/push/:token", h.kuma)
	router.Post("/api/v1/endpoints/:key/external", h.gatus)
}

// ping responds with the same texts as Healthchecks, because some clients compare them.
func (h handlers) ping(c *fiber.Ctx) error {
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set(fiber.HeaderAccessControlAllowOrigin, "*")
	if c.Method() == fiber.MethodOptions {
		c.Set(fiber.HeaderAccessControlAllowHeaders, "*")
		return c.SendStatus(fiber.StatusNoContent)
	}
	created, err := h.receive(c)
	switch {
	case errors.Is(err, errBadURL), errors.Is(err, errBadRunID):
		return c.Status(fiber.StatusBadRequest).SendString(err.Error())
	case fault.Is(err, fault.CodeNotFound):
		return c.Status(fiber.StatusNotFound).SendString("not found")
	case errors.Is(err, heartbeats.ErrAmbiguous):
		return c.Status(fiber.StatusConflict).SendString("ambiguous slug")
	case err != nil:
		return err
	}
	discardUnreadBody(c)
	c.Set("Ping-Body-Limit", bodyLimit)
	if created {
		return c.Status(fiber.StatusCreated).SendString("Created")
	}
	return c.SendString("OK")
}

func (h handlers) receive(c *fiber.Ctx) (created bool, err error) {
	request := heartbeats.Request{Ping: describe(c), Create: c.Query("create") == "1"}
	if err := readPath(&request, c.Params("*")); err != nil {
		return false, err
	}
	if err := readRunID(&request, c); err != nil {
		return false, err
	}
	body := c.BodyRaw()
	request.Body = bytes.Clone(body[:min(len(body), heartbeat.MaxBody)])
	return h.heartbeats.Ping(context.Background(), request)
}

// describe returns a success ping with what the request says about its sender.
func describe(c *fiber.Ctx) heartbeat.Ping {
	p := heartbeat.Ping{
		Kind:      heartbeat.Success,
		Method:    c.Method(),
		Address:   web.ClientAddress(c).String(),
		HTTPS:     c.Context().IsTLS() || c.Get(fiber.HeaderXForwardedProto) == "https",
		UserAgent: text.Cut(text.Storable(c.Get(fiber.HeaderUserAgent)), maxUserAgent),
		SentAt:    heartbeat.ParseTime(cmp.Or(c.Query("ts"), c.Get(fiber.HeaderDate))),
	}
	// A browser may prefetch a URL while it is still being typed.
	if strings.HasPrefix(c.Get("Sec-Purpose"), "prefetch") {
		p.Ignored = heartbeat.IgnoredPreview
	}
	return p
}

// readPath parses TOKEN or KEY/SLUG, and then an action if there is one.
func readPath(r *heartbeats.Request, path string) error {
	token, rest, _ := strings.Cut(strings.TrimSuffix(path, "/"), "/")
	r.Token = heartbeats.CanonicalToken(token)
	first, second, both := strings.Cut(rest, "/")
	if !both && (first == "" || isAction(first)) {
		return readAction(r, first)
	}
	r.Slug = first
	if first != strings.ToLower(first) {
		return errBadURL
	}
	if first == "" || both && !isAction(second) {
		return heartbeats.ErrUnknown
	}
	return readAction(r, second)
}

func isAction(word string) bool {
	kind := heartbeat.Kind(word)
	isExitCode := word != "" && strings.Trim(word, "0123456789") == ""
	return kind == heartbeat.Start || kind == heartbeat.Fail || kind == heartbeat.Log || isExitCode
}

func readAction(r *heartbeats.Request, action string) error {
	kind := heartbeat.Kind(action)
	switch kind {
	case "":
		return nil
	case heartbeat.Start, heartbeat.Fail, heartbeat.Log:
		r.Kind = kind
		return nil
	}
	code, err := strconv.Atoi(action)
	if err != nil {
		return errBadURL
	}
	if code > maxExitCode {
		return errBadURL
	}
	r.ExitCode = &code
	if code != 0 {
		r.Kind = heartbeat.Fail
	}
	return nil
}

func readRunID(r *heartbeats.Request, c *fiber.Ctx) (err error) {
	if !c.Context().QueryArgs().Has("rid") {
		return nil
	}
	typed := c.Query("rid")
	// uuid.Parse also accepts other spellings, such as one without hyphens.
	if len(typed) != len(uuid.Nil.String()) {
		return errBadRunID
	}
	r.RunID, err = uuid.Parse(typed)
	if err != nil {
		return errBadRunID
	}
	return nil
}
