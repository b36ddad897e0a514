// Package api serves the REST API under /v1. Its OpenAPI document is generated from the handlers' types.
package api

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humafiber"
	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/version"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/accounts"
	"stillup/internal/service/agents"
	"stillup/internal/service/audit"
	"stillup/internal/service/channels"
	"stillup/internal/service/configsync"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/imports"
	"stillup/internal/service/incidents"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/monitors"
	"stillup/internal/service/oncall"
	"stillup/internal/service/reports"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
)

const (
	prefix       = "/v1"
	maxBodyBytes = 1 << 20
	// The slowest request is a check with the longest timeout.
	requestTimeout = checkspec.MaxTimeoutSeconds*time.Second + 10*time.Second
)

// Services is what the handlers of this package use.
type Services struct {
	Accounts    *accounts.Service
	Agents      *agents.Service
	Audit       *audit.Service
	Channels    *channels.Service
	ConfigSync  *configsync.Service
	Heartbeats  *heartbeats.Service
	Imports     *imports.Service
	Incidents   *incidents.Service
	Locations   *locations.Service
	Maintenance *maintenance.Service
	Monitors    *monitors.Service
	OnCall      *oncall.Service
	Reports     *reports.Service
	StatusPages *statuspages.Service
	Subscribers *subscribers.Service
	Now         func() time.Time
}

type api struct {
	Services
	huma huma.API
}

// Mount adds the routes.
func Mount(router *fiber.App, services Services) {
	config := huma.DefaultConfig("Stillup", version.String())
	config.OpenAPIPath = prefix + "/openapi"
	config.DocsPath = ""
	config.SchemasPath = ""
	config.CreateHooks = nil
	config.Components.Schemas = huma.NewMapRegistry("#/components/schemas/", schemaName)
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"key": {Type: "http", Scheme: "bearer"}}
	config.Security = []map[string][]string{{"key": {}}}

	a := &api{Services: services, huma: humafiber.New(router, config)}
	a.huma.UseMiddleware(a.authenticate)
	a.monitorRoutes()
	a.heartbeatRoutes()
	a.channelRoutes()
	a.incidentRoutes()
	a.statusPageRoutes()
	a.maintenanceRoutes()
	a.locationRoutes()
	a.importRoutes()
	a.configRoutes(router)
	a.reportRoutes()
}

type actorKey struct{}

func (a *api) caller(ctx context.Context, c *fiber.Ctx) (actor.Actor, error) {
	scheme, key, _ := strings.Cut(strings.TrimSpace(c.Get(fiber.HeaderAuthorization)), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return actor.Actor{}, fault.Unauthorized("send an API key as Authorization: Bearer KEY")
	}
	return a.Accounts.Authenticate(ctx, strings.TrimSpace(key))
}

// authenticate runs before the body is parsed, so a caller without a key learns nothing from validation.
func (a *api) authenticate(ctx huma.Context, next func(huma.Context)) {
	c := humafiber.Unwrap(ctx)
	who, err := a.caller(ctx.Context(), c)
	if err != nil {
		if fault.Is(err, fault.CodeUnauthorized) {
			c.Set(fiber.HeaderWWWAuthenticate, "Bearer")
		}
		_ = c.App().ErrorHandler(c, err)
		return
	}
	if err := checkBody(c.BodyRaw()); err != nil {
		_ = c.App().ErrorHandler(c, err)
		return
	}
	// Every body is read as JSON, because curl -d sends a form's Content-Type by default.
	c.Request().Header.SetContentType(fiber.MIMEApplicationJSON)
	c.Set(fiber.HeaderCacheControl, "no-store")
	_ = web.Audited(c, a.Audit, who, func() error {
		next(withBody{humaContext: huma.WithValue(ctx, actorKey{}, who), body: c.BodyRaw()})
		return nil
	})
}

// response wraps a response's body, as huma requires.
type response[T any] struct{ Body T }

// none is a request without input, or a response without a body.
type none = struct{}

// route adds one operation. The pattern is a method and a path below /v1;
// a status may follow: "POST /monitors 201".
func route[In, Out any](a *api, pattern, summary string, handle func(context.Context, actor.Actor, *In) (Out, error)) {
	parts := strings.Fields(pattern)
	method := parts[0]
	path := parts[1]
	op := huma.Operation{
		Method:          method,
		Path:            prefix + path,
		Summary:         summary,
		MaxBodyBytes:    maxBodyBytes,
		BodyReadTimeout: -1,
		OperationID:     huma.GenerateOperationID(method, path, new(none)),
		Tags:            []string{strings.Split(path, "/")[1]},
	}
	if strings.HasSuffix(pattern, " 201") {
		op.DefaultStatus = http.StatusCreated
	}
	call := func(ctx context.Context, in *In) (Out, error) {
		who := ctx.Value(actorKey{}).(actor.Actor)
		// Fiber's context is reused after the request, so nothing may derive from it.
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
		defer cancel()
		out, err := handle(ctx, who, in)
		return out, problemOf(pattern, who, err)
	}
	if _, bodiless := any(new(Out)).(*none); bodiless {
		huma.Register(a.huma, op, func(ctx context.Context, in *In) (*none, error) {
			_, err := call(ctx, in)
			return nil, err
		})
		return
	}
	huma.Register(a.huma, op, func(ctx context.Context, in *In) (*response[Out], error) {
		out, err := call(ctx, in)
		return &response[Out]{Body: out}, err
	})
}

// ByID names one thing in the path. It is exported, like Paged, since huma reads only exported embedded fields.
type ByID struct {
	ID string `path:"id"`
}

func (p ByID) id() uuid.UUID { return parseID(p.ID) }

// parseID turns a malformed id into one that matches nothing, because ids are opaque to callers.
func parseID(typed string) uuid.UUID {
	if typed == "" {
		return uuid.Nil
	}
	id, err := uuid.Parse(typed)
	if err != nil {
		return uuid.Max
	}
	if id == uuid.Nil {
		return uuid.Max
	}
	return id
}
