package app

import (
	"github.com/gofiber/fiber/v2"

	"stillup/internal/service/health"
)

// serveHealth is 200 as long as requests can be served, so that a load balancer
// keeps sending traffic while ClickHouse or a worker is unavailable.
func serveHealth(service *health.Service) fiber.Handler {
	return func(c *fiber.Ctx) error {
		report := service.Report(c.UserContext())
		if report.Status == health.Down {
			c.Status(fiber.StatusServiceUnavailable)
		}
		c.Set(fiber.HeaderCacheControl, "no-store")
		return c.JSON(report)
	}
}
