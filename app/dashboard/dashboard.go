// Package dashboard serves the signed-in pages of monitors, incidents and channels.
package dashboard

import (
	"stillup/app/live"
	"stillup/app/web"
	"stillup/db"
	"stillup/db/metrics"
	"stillup/internal/email"
	"stillup/internal/pipeline/locations"
	"stillup/internal/service/agents"
	"stillup/internal/service/channels"
	"stillup/internal/service/heartbeats"
	"stillup/internal/service/incidents"
	"stillup/internal/service/monitors"
	"stillup/internal/service/oncall"
	"stillup/internal/service/reports"
	"stillup/internal/service/search"
	"stillup/internal/service/statuspages"
)

// Services is what the handlers of this package use.
type Services struct {
	Agents      *agents.Service
	Channels    *channels.Service
	Email       *email.Sender
	Heartbeats  *heartbeats.Service
	Incidents   *incidents.Service
	Locations   *locations.Service
	Metrics     *metrics.Store
	Monitors    *monitors.Service
	OnCall      *oncall.Service
	Reports     *reports.Service
	Search      *search.Service
	StatusPages *statuspages.Service
	Store       *db.Store
}

type handlers struct {
	Services
	hub *live.Hub
}

// Mount adds the routes.
func Mount(pages *web.Pages, hub *live.Hub, services Services) {
	h := handlers{Services: services, hub: hub}
	pages.Get("/live", h.stream)
	pages.Get("/live/outages", h.outages)
	pages.Get("/search", h.search)

	pages.Get("/monitors", h.monitorList)
	pages.Post("/monitors/bulk", h.bulkAction)
	pages.Post("/monitors/restore", h.restore)
	pages.Get("/monitors/new", h.newMonitor)
	pages.Post("/monitors/new", h.createMonitor)
	pages.Get("/monitors/schedule", h.previewSchedule)
	pages.Get("/monitors/:id", h.monitor)
	pages.Get("/monitors/:id/pings/:number", h.pingOutput)
	pages.Post("/monitors/:id/rotate-token", h.rotateToken)
	pages.Get("/monitors/:id/results", h.results)
	pages.Get("/monitors/:id/edit", h.editMonitor)
	pages.Post("/monitors/:id/edit", h.updateMonitor)
	pages.Get("/monitors/:id/clone", h.cloneMonitor)
	pages.Post("/monitors/:id/clone", h.createClone)
	for _, action := range []string{"check", "pause", "resume", "delete"} {
		pages.Post("/monitors/:id/"+action, h.singleAction(action))
	}

	h.mountLocations(pages)
	h.mountReports(pages)

	pages.Get("/incidents", h.incidentList)
	pages.Get("/incidents/:id", h.incident)
	h.mountIncidentActions(pages)

	pages.Get("/channels", h.channelList)
	pages.Post("/channels", h.setPaidCap)
	pages.Get("/channels/new", h.newChannel)
	pages.Post("/channels/new", h.createChannel)
	pages.Get("/channels/:id", h.channel)
	pages.Get("/channels/:id/edit", h.editChannel)
	pages.Post("/channels/:id/edit", h.updateChannel)
	pages.Post("/channels/:id/test", h.testChannel)
	pages.Post("/channels/:id/delete", h.deleteChannel)
}
