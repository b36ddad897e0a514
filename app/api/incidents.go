package api

import (
	"context"

	"stillup/internal/actor"
	"stillup/internal/service/incidents"
)

type incidentQuery struct {
	MonitorID string `query:"monitor_id"`
	Status    string `query:"status" enum:"open,resolved"`
	Paged
}

func (a *api) incidentRoutes() {
	route(a, "GET /incidents", "List incidents, newest first", a.listIncidents)
	route(a, "GET /incidents/{id}", "Get an incident with its timeline", a.getIncident)
}

func (a *api) listIncidents(ctx context.Context, who actor.Actor, in *incidentQuery) (List[incidents.Incident], error) {
	q := incidents.Query{MonitorID: parseID(in.MonitorID), Paging: in.paging()}
	if in.Status != "" {
		q.Open = new(in.Status == "open")
	}
	page, err := a.Incidents.List(ctx, who, q)
	return listOf(page), err
}

func (a *api) getIncident(ctx context.Context, who actor.Actor, in *ByID) (incidents.Detail, error) {
	return a.Incidents.Get(ctx, who, in.id())
}
