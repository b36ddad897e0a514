package api

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/gofiber/fiber/v2"

	"stillup/internal/domain/actor"
	"stillup/internal/service/configsync"
)

// A file at its limit, as JSON and with its variables.
const maxConfigBytes = 4 << 20

type configBody struct{ Body configsync.File }

type configFile struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

var configSchema = sync.OnceValues(func() ([]byte, error) { return json.Marshal(configsync.Schema()) })

func (a *api) configRoutes(router *fiber.App) {
	// Editors fetch it without a key, so it is only described to huma.
	open := configOperation(http.MethodGet, "/config/schema.json", "Get the JSON Schema of a file")
	open.Security = []map[string][]string{{}}
	open.Responses = map[string]*huma.Response{"200": {Description: "OK"}}
	a.huma.OpenAPI().AddOperation(&open)
	router.Get(open.Path, func(c *fiber.Ctx) error {
		schema, err := configSchema()
		if err != nil {
			return err
		}
		c.Set(fiber.HeaderAccessControlAllowOrigin, "*")
		return c.Type("json").Send(schema)
	})
	huma.Register(a.huma, configOperation(http.MethodGet, "/config", "Export the workspace as a YAML file, without secrets"), a.exportConfig)
	a.applyRoute("/config/plan", "Say what applying a file would change", a.ConfigSync.Plan)
	a.applyRoute("/config/apply", "Apply a file, all or nothing", a.ConfigSync.Apply)
}

func configOperation(method, path, summary string) huma.Operation {
	return huma.Operation{
		Method:          method,
		Path:            prefix + path,
		Summary:         summary,
		MaxBodyBytes:    maxConfigBytes,
		BodyReadTimeout: -1,
		OperationID:     huma.GenerateOperationID(method, path, new(none)),
		Tags:            []string{"config"},
	}
}

func (a *api) exportConfig(request context.Context, _ *none) (*configFile, error) {
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	file, err := a.ConfigSync.Export(ctx, request.Value(actorKey{}).(actor.Actor))
	return &configFile{ContentType: "application/yaml", Body: []byte(file)}, problemOf("GET /config", err)
}

func (a *api) applyRoute(path, summary string, apply func(context.Context, actor.Actor, configsync.File) (configsync.Outcome, error)) {
	huma.Register(a.huma, configOperation(http.MethodPost, path, summary), func(request context.Context, in *configBody) (*reply[configsync.Outcome], error) {
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
		defer cancel()
		outcome, err := apply(ctx, request.Value(actorKey{}).(actor.Actor), in.Body)
		return &reply[configsync.Outcome]{outcome}, problemOf("POST "+path, err)
	})
}
