package app

import (
	"stillup/app/account"
	"stillup/app/agents"
	"stillup/app/api"
	"stillup/app/dashboard"
	"stillup/app/healthchecks"
	"stillup/app/oncall"
	"stillup/app/operator"
	"stillup/app/ping"
	"stillup/app/publishing"
	"stillup/app/status"
	"stillup/app/switching"
	"stillup/internal/service"
	"stillup/static"
)

// mount gives each audience its routes.
func (s *Server) mount(services *service.Services) {
	s.Pages.Observe(services.Audit, services.Health)
	s.Status = status.Mount(s.Fiber, s.Pages, s.Live, services)
	s.Fiber.Get(static.Prefix+":file", serveAsset)
	s.Fiber.Get("/favicon.ico", redirectToIcon)
	s.Fiber.Get("/health", serveHealth(services.Health))
	mountMetrics(s.Fiber, services)
	ping.Mount(s.Fiber, services.Heartbeats)
	healthchecks.Mount(s.Fiber, services)
	api.Mount(s.Fiber, services)
	agents.Mount(s.Fiber, services.Agents)
	account.Mount(s.Pages, services)
	operator.Mount(s.Pages, services)
	publishing.Mount(s.Pages, services)
	dashboard.Mount(s.Pages, s.Live, services)
	oncall.Mount(s.Pages, services)
	switching.Mount(s.Pages, services.Imports, services.Config.URL)
}
