// Package healthchecks is the Management API of Healthchecks, versions 1 to 3,
// over the workspace's heartbeats. A check's uuid is its ping token.
package healthchecks

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/service/accounts"
	"stillup/internal/service/audit"
	"stillup/internal/service/channels"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/limits"
	"stillup/internal/service/monitors"
)

const (
	keyLength      = 32
	maxBodyBytes   = 100_000
	requestTimeout = 30 * time.Second
)

var errWrongKey = fault.Unauthorized("wrong api key")

var rateLimit = limits.Rule{Name: "healthchecks", What: "requests", Max: 300, Window: time.Minute}

// Services is what the handlers of this package use.
type Services struct {
	Accounts   *accounts.Service
	Audit      *audit.Service
	Box        *secret.Box
	Channels   *channels.Service
	Heartbeats *heartbeats.Service
	Monitors   *monitors.Service
	Store      *db.Store
	PublicURL  string
}

// request is one authenticated call.
type request struct {
	*Services
	c       *fiber.Ctx
	ctx     context.Context
	who     actor.Actor
	version int
	body    map[string]json.RawMessage
}

// Mount adds the routes.
func Mount(router *fiber.App, services Services) {
	for version := 1; version <= 3; version++ {
		base := fmt.Sprint("/api/v", version)
		route := func(path string, role actor.Role, method string, handle func(*request) error) {
			router.Options(base+path, preflight)
			router.Add(method, base+path, func(c *fiber.Ctx) error {
				return (&request{Services: &services, c: c, version: version}).serve(role, handle)
			})
		}
		route("/checks", actor.Viewer, fiber.MethodGet, (*request).list)
		route("/checks", actor.Member, fiber.MethodPost, (*request).create)
		route("/checks/:code", actor.Viewer, fiber.MethodGet, withCheck((*request).get))
		route("/checks/:code", actor.Member, fiber.MethodPost, withCheck((*request).update))
		route("/checks/:code", actor.Member, fiber.MethodDelete, withCheck((*request).delete))
		route("/checks/:code/pause", actor.Member, fiber.MethodPost, withCheck((*request).pause))
		route("/checks/:code/resume", actor.Member, fiber.MethodPost, withCheck((*request).resume))
		route("/checks/:code/pings", actor.Member, fiber.MethodGet, withCheck((*request).pings))
		route("/checks/:code/pings/:n/body", actor.Member, fiber.MethodGet, withCheck((*request).pingBody))
		route("/checks/:code/flips", actor.Viewer, fiber.MethodGet, withCheck((*request).flips))
		route("/channels", actor.Member, fiber.MethodGet, (*request).channels)
		route("/badges", actor.Viewer, fiber.MethodGet, (*request).badges)
		router.Get(base+"/status", func(c *fiber.Ctx) error {
			ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
			defer cancel()
			if err := services.Store.Pool.Ping(ctx); err != nil {
				return fmt.Errorf("ping PostgreSQL: %w", err)
			}
			return c.SendString("OK")
		})
	}
	mountBadges(router, services)
}

func preflight(c *fiber.Ctx) error {
	c.Set(fiber.HeaderAccessControlAllowOrigin, "*")
	c.Set(fiber.HeaderAccessControlAllowHeaders, "X-Api-Key")
	c.Set(fiber.HeaderAccessControlAllowMethods, "GET, POST, DELETE, OPTIONS")
	c.Set(fiber.HeaderAccessControlMaxAge, "600")
	return c.SendStatus(fiber.StatusNoContent)
}

// badRequest is an error that is sent as it is, with status 400.
type badRequest string

func (e badRequest) Error() string { return string(e) }

func invalid(what string) error { return badRequest("json validation error: " + what) }

func (r *request) serve(role actor.Role, handle func(*request) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	r.ctx = ctx
	r.c.Set(fiber.HeaderAccessControlAllowOrigin, "*")
	r.c.Set(fiber.HeaderCacheControl, "no-store")
	if err := r.readBody(); err != nil {
		return r.sendError(err)
	}
	if err := r.authenticate(role); err != nil {
		return r.sendError(err)
	}
	if err := web.Audited(r.c, r.Audit, r.who, func() error { return handle(r) }); err != nil {
		return r.sendError(err)
	}
	return nil
}

// sendError responds in the format of Healthchecks. It leaves unexpected errors and 404s to the server's error handler.
func (r *request) sendError(err error) error {
	_, bad := errors.AsType[badRequest](err)
	refusal := fault.As(err)
	switch {
	case bad:
		r.c.Status(fiber.StatusBadRequest)
	case refusal == nil || refusal.Code == fault.CodeNotFound:
		return err
	case refusal.Code == fault.CodeInvalid:
		r.c.Status(fiber.StatusBadRequest)
	default:
		web.SetStatus(r.c, refusal)
	}
	return r.c.JSON(map[string]string{"error": err.Error()})
}

// readBody reads JSON whatever the Content-Type says.
func (r *request) readBody() error {
	raw := r.c.BodyRaw()
	switch {
	case r.c.Method() != fiber.MethodPost || len(raw) == 0:
		return nil
	case len(raw) > maxBodyBytes:
		return badRequest(fmt.Sprint("the request body is over ", maxBodyBytes, " bytes"))
	case !json.Valid(raw):
		return badRequest("could not parse request body")
	}
	_ = json.Unmarshal(raw, &r.body) // valid JSON that is not an object leaves the map nil
	if r.body == nil {
		return invalid("value is not an object")
	}
	return nil
}

func (r *request) authenticate(role actor.Role) (err error) {
	key := r.c.Get("X-Api-Key")
	if key == "" {
		_ = json.Unmarshal(r.body["api_key"], &key) // anything but a string counts as a missing key
	}
	r.who, err = r.Accounts.Authenticate(r.ctx, key)
	unknown := fault.Is(err, fault.CodeUnauthorized)
	switch {
	case unknown && len(key) != keyLength:
		return fault.Unauthorized("missing api key")
	case unknown:
		return errWrongKey
	case err != nil:
		return err
	case !r.who.Can(role):
		return errWrongKey
	case r.who.Operator:
		return nil
	}
	return rateLimit.Take(r.ctx, r.Store, r.who.WorkspaceID.String())
}
