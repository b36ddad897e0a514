package app

import (
	"time"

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

// mount adds every route, and gives each package the services that it uses.
func (s *Server) mount(all *service.Services) {
	// The store's clock is looked up on each call, because tests replace it.
	now := func() time.Time { return all.Store.Now() }

	s.Pages.Observe(all.Audit, all.Health)
	s.mountStatusPages(all)
	s.Fiber.Get(static.Prefix+":file", serveAsset)
	s.Fiber.Get("/favicon.ico", redirectToIcon)
	s.Fiber.Get("/health", serveHealth(all.Health))
	mountMetrics(s.Fiber, all.Accounts, all.Prometheus)
	s.mountAPIs(all, now)
	s.mountPages(all, now)
}

// mountStatusPages must run first, because status pages take every request to a custom domain.
func (s *Server) mountStatusPages(all *service.Services) {
	s.Status = status.Mount(s.Fiber, s.Pages, s.Live, status.Services{
		Accounts:    all.Accounts,
		Email:       all.Email,
		StatusPages: all.StatusPages,
		Store:       all.Store,
		Subscribers: all.Subscribers,
		PublicURL:   all.Config.URL,
		HTTPS:       all.Config.HTTPS(),
	})
}

// mountAPIs adds the routes that programs call.
func (s *Server) mountAPIs(all *service.Services, now func() time.Time) {
	ping.Mount(s.Fiber, all.Heartbeats)
	healthchecks.Mount(s.Fiber, healthchecks.Services{
		Accounts:   all.Accounts,
		Audit:      all.Audit,
		Box:        all.Box,
		Channels:   all.Channels,
		Heartbeats: all.Heartbeats,
		Monitors:   all.Monitors,
		Store:      all.Store,
		PublicURL:  all.Config.URL,
	})
	api.Mount(s.Fiber, api.Services{
		Accounts:    all.Accounts,
		Agents:      all.Agents,
		Audit:       all.Audit,
		Channels:    all.Channels,
		ConfigSync:  all.ConfigSync,
		Heartbeats:  all.Heartbeats,
		Imports:     all.Imports,
		Incidents:   all.Incidents,
		Locations:   all.Locations,
		Maintenance: all.Maintenance,
		Monitors:    all.Monitors,
		OnCall:      all.OnCall,
		Reports:     all.Reports,
		StatusPages: all.StatusPages,
		Subscribers: all.Subscribers,
		Now:         now,
	})
	agents.Mount(s.Fiber, all.Agents)
}

// mountPages adds the routes that browsers use.
func (s *Server) mountPages(all *service.Services, now func() time.Time) {
	account.Mount(s.Pages, account.Services{
		Accounts:   all.Accounts,
		Audit:      all.Audit,
		DataExport: all.DataExport,
		Operator:   all.Operator,
		PublicURL:  all.Config.URL,
	})
	operator.Mount(s.Pages, operator.Services{
		Operator:   all.Operator,
		InviteOnly: all.Config.InviteOnly,
	})
	publishing.Mount(s.Pages, publishing.Services{
		Maintenance: all.Maintenance,
		StatusPages: all.StatusPages,
		Subscribers: all.Subscribers,
		Now:         now,
		PublicURL:   all.Config.URL,
	})
	dashboard.Mount(s.Pages, s.Live, dashboard.Services{
		Agents:      all.Agents,
		Channels:    all.Channels,
		Email:       all.Email,
		Heartbeats:  all.Heartbeats,
		Incidents:   all.Incidents,
		Locations:   all.Locations,
		Metrics:     all.Metrics,
		Monitors:    all.Monitors,
		OnCall:      all.OnCall,
		Reports:     all.Reports,
		Search:      all.Search,
		StatusPages: all.StatusPages,
		Store:       all.Store,
	})
	oncall.Mount(s.Pages, oncall.Services{
		Channels:  all.Channels,
		Incidents: all.Incidents,
		OnCall:    all.OnCall,
		Now:       now,
	})
	switching.Mount(s.Pages, all.Imports, all.Config.URL)
}
