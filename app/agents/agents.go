// Package agents serves the API that the agents of private locations call.
package agents

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/agent"
	"stillup/internal/service/agents"
)

const requestTimeout = 4 * agent.SyncWait

// Mount adds the routes.
func Mount(router fiber.Router, service *agents.Service) {
	post := func(path string, handle func(context.Context, *fiber.Ctx, agents.Agent) error) {
		router.Post(path, func(c *fiber.Ctx) error {
			ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
			defer cancel()
			caller, err := service.Authenticate(ctx, strings.TrimPrefix(c.Get(fiber.HeaderAuthorization), "Bearer "))
			if err != nil {
				return err
			}
			return handle(ctx, c, caller)
		})
	}
	post(agent.SyncPath, func(ctx context.Context, c *fiber.Ctx, caller agents.Agent) error {
		var request agent.SyncRequest
		if err := json.Unmarshal(c.BodyRaw(), &request); err != nil {
			return fault.FromJSON("body", err)
		}
		response, err := service.Sync(ctx, caller, request, agent.SyncWait)
		if err != nil {
			return err
		}
		return c.JSON(response)
	})
	post(agent.ResultsPath, func(ctx context.Context, c *fiber.Ctx, caller agents.Agent) error {
		if err := service.Accept(ctx, caller, c.BodyRaw()); err != nil {
			return err
		}
		return c.SendStatus(fiber.StatusNoContent)
	})
}
