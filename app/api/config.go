package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/gofiber/fiber/v2"

	"stillup/internal/domain/actor"
	"stillup/internal/service/configsync"
)

// maxConfigBytes fits the largest allowed file, encoded as JSON, with its variables.
const maxConfigBytes = 4 << 20

type configBody struct{ Body configsync.File }

type configFile struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

var configSchema = sync.OnceValues(func() ([]byte, error) { return json.Marshal(configsync.Schema()) })

func (a *api) configRoutes(router *fiber.App) {
	// Editors fetch it without a key, so it is only described to huma.
	public := configOperation(http.MethodGet, "/config/schema.json", "Get the JSON Schema of a configuration file")
	public.Security = []map[string][]string{{}}
	public.Responses = map[string]*huma.Response{"200": {Description: "OK"}}
	a.huma.OpenAPI().AddOperation(&public)
	router.Get(public.Path, func(c *fiber.Ctx) error {
		schema, err := configSchema()
		if err != nil {
			return fmt.Errorf("encode configuration schema: %w", err)
		}
		c.Set(fiber.HeaderAccessControlAllowOrigin, "*")
		return c.Type("json").Send(schema)
	})
	export := configOperation(http.MethodGet, "/config", "Export the workspace as a YAML file, without secrets")
	huma.Register(a.huma, export, a.exportConfig)
	a.applyRoute("/config/plan", "Preview the changes that a configuration file would make", a.ConfigSync.Plan)
	a.applyRoute("/config/apply", "Apply a configuration file in one transaction", a.ConfigSync.Apply)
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
	who := request.Value(actorKey{}).(actor.Actor)
	file, err := a.ConfigSync.Export(ctx, who)
	if err != nil {
		return nil, problemOf("GET /config", who, err)
	}
	return &configFile{ContentType: "application/yaml", Body: []byte(file)}, nil
}

func (a *api) applyRoute(path, summary string, apply func(context.Context, actor.Actor, configsync.File) (configsync.Outcome, error)) {
	operation := configOperation(http.MethodPost, path, summary)
	huma.Register(a.huma, operation, func(request context.Context, in *configBody) (*response[configsync.Outcome], error) {
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
		defer cancel()
		who := request.Value(actorKey{}).(actor.Actor)
		outcome, err := apply(ctx, who, in.Body)
		if err != nil {
			return nil, problemOf("POST "+path, who, err)
		}
		return &response[configsync.Outcome]{Body: outcome}, nil
	})
}
