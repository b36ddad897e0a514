// Package api is /v1. Its OpenAPI document follows from the types.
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
	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/version"
	"stillup/internal/pipeline/locations"
	"stillup/internal/probe"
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
	requestTimeout = probe.MaxTimeoutSeconds*time.Second + 10*time.Second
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

// authenticate runs before the body is read, so a stranger learns nothing from validation.
func (a *api) authenticate(ctx huma.Context, next func(huma.Context)) {
	c := humafiber.Unwrap(ctx)
	scheme, key, _ := strings.Cut(strings.TrimSpace(c.Get(fiber.HeaderAuthorization)), " ")
	who := actor.Actor{}
	err := fault.Unauthorized("send an API key as Authorization: Bearer KEY")
	if strings.EqualFold(scheme, "Bearer") {
		who, err = a.Accounts.Authenticate(ctx.Context(), strings.TrimSpace(key))
	}
	if err == nil {
		err = checkBody(c.BodyRaw())
	}
	if err != nil {
		if fault.Is(err, fault.CodeUnauthorized) {
			c.Set(fiber.HeaderWWWAuthenticate, "Bearer")
		}
		_ = c.App().ErrorHandler(c, err)
		return
	}
	// Every body is JSON, whatever curl -d calls it.
	c.Request().Header.SetContentType(fiber.MIMEApplicationJSON)
	c.Set(fiber.HeaderCacheControl, "no-store")
	_ = web.Audited(c, a.Audit, who, func() error {
		next(withBody{huma.WithValue(ctx, actorKey{}, who), c.BodyRaw()})
		return nil
	})
}

// reply is the body of an answer.
type reply[T any] struct{ Body T }

// none is a request without input, or an answer without a body.
type none = struct{}

// route adds one operation. The pattern is a method and a path below /v1;
// a status may follow: "POST /monitors 201".
func route[In, Out any](a *api, pattern, summary string, handle func(context.Context, actor.Actor, *In) (Out, error)) {
	parts := strings.Fields(pattern)
	op := huma.Operation{
		Method:          parts[0],
		Path:            prefix + parts[1],
		Summary:         summary,
		MaxBodyBytes:    maxBodyBytes,
		BodyReadTimeout: -1,
		OperationID:     huma.GenerateOperationID(parts[0], parts[1], new(none)),
		Tags:            []string{strings.Split(parts[1], "/")[1]},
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
		return out, problemOf(pattern, err)
	}
	if _, bodiless := any(new(Out)).(*none); bodiless {
		huma.Register(a.huma, op, func(ctx context.Context, in *In) (*none, error) {
			_, err := call(ctx, in)
			return nil, err
		})
		return
	}
	huma.Register(a.huma, op, func(ctx context.Context, in *In) (*reply[Out], error) {
		out, err := call(ctx, in)
		return &reply[Out]{out}, err
	})
}

// ByID names one thing in the path. It is exported, like Paged, since huma reads only exported embedded fields.
type ByID struct {
	ID string `path:"id"`
}

func (p ByID) id() uuid.UUID { return parseID(p.ID) }

// parseID turns text that is no id into one that nothing has, since ids are opaque to callers.
func parseID(typed string) uuid.UUID {
	id, err := uuid.Parse(typed)
	if typed != "" && (err != nil || id == uuid.Nil) {
		return uuid.Max
	}
	return id
}

// Paged asks for one page of a list.
type Paged struct {
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	Cursor string `query:"cursor" maxLength:"200" doc:"The next_cursor of the page before."`
}

func (p Paged) paging() db.Paging { return db.Paging{Limit: p.Limit, Cursor: p.Cursor} }

// List is one page of any list.
type List[T any] struct {
	Items      []T     `json:"items" nullable:"false"`
	NextCursor *string `json:"next_cursor" doc:"Null on the last page."`
}

func listOf[T any](page db.Page[T]) List[T] {
	return List[T]{Items: db.Array(page.Items), NextCursor: db.Optional(page.NextCursor)}
}

func convertList[From, To any](page db.Page[From], convert func(From) To) List[To] {
	items := make([]To, len(page.Items))
	for i, item := range page.Items {
		items[i] = convert(item)
	}
	return listOf(db.Page[To]{Items: items, NextCursor: page.NextCursor})
}

// pageThrough pages a short list that is read whole, in id order.
func pageThrough[T any](p Paged, all []T, id func(T) uuid.UUID) (db.Page[T], error) {
	paging := p.paging()
	last, err := paging.LastID()
	for last != nil && len(all) > 0 && id(all[0]).String() <= last.String() {
		all = all[1:]
	}
	return db.PageOf(paging, all, id), err
}
