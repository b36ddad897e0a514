package api

import (
	"context"

	"stillup/internal/domain/actor"
	"stillup/internal/service/incidents"
	"stillup/internal/service/oncall"
)

type incidentQuery struct {
	MonitorID string `query:"monitor_id"`
	Status    string `query:"status" enum:"open,resolved"`
	Paged
}

func (a *api) incidentRoutes() {
	route(a, "GET /incidents", "List incidents, newest first", a.listIncidents)
	route(a, "GET /incidents/{id}", "Get an incident with its timeline", a.getIncident)
	route(a, "POST /incidents/acknowledge", "Acknowledge every open incident", a.acknowledgeAll)
	route(a, "POST /incidents/{id}/acknowledge", "Acknowledge an incident, which stops its escalation", a.acknowledge)
	route(a, "POST /incidents/{id}/resolve", "Resolve an incident manually", a.resolve)
	route(a, "POST /incidents/{id}/comments 201", "Comment on an incident", a.comment)
	route(a, "POST /incidents/{id}/snooze", "Pause an incident's reminders and escalation", a.snooze)
	a.contactRoutes()
	a.onCallRoutes()
}

func (a *api) listIncidents(ctx context.Context, who actor.Actor, in *incidentQuery) (List[incidents.Incident], error) {
	query := incidents.Query{MonitorID: parseID(in.MonitorID), Paging: in.paging()}
	if in.Status != "" {
		query.Open = new(in.Status == "open")
	}
	page, err := a.Incidents.List(ctx, who, query)
	return listOf(page), err
}

// IncidentInFull is an incident with its timeline and the escalations in progress.
type IncidentInFull struct {
	incidents.Detail
	Escalations []oncall.NextStep `json:"escalations"`
}

func (a *api) getIncident(ctx context.Context, who actor.Actor, in *ByID) (IncidentInFull, error) {
	detail, err := a.Incidents.Get(ctx, who, in.id())
	if err != nil {
		return IncidentInFull{}, err
	}
	escalations, err := a.OnCall.NextSteps(ctx, who, in.id())
	if err != nil {
		return IncidentInFull{}, err
	}
	return IncidentInFull{Detail: detail, Escalations: escalations}, nil
}

func (a *api) acknowledgeAll(ctx context.Context, who actor.Actor, _ *none) (none, error) {
	return none{}, a.OnCall.AcknowledgeAll(ctx, who)
}

func (a *api) acknowledge(ctx context.Context, who actor.Actor, in *ByID) (IncidentInFull, error) {
	if err := a.OnCall.Acknowledge(ctx, who, in.id()); err != nil {
		return IncidentInFull{}, err
	}
	return a.getIncident(ctx, who, in)
}

func (a *api) resolve(ctx context.Context, who actor.Actor, in *ByID) (IncidentInFull, error) {
	if err := a.OnCall.Resolve(ctx, who, in.id()); err != nil {
		return IncidentInFull{}, err
	}
	return a.getIncident(ctx, who, in)
}

// IncidentComment is a line for the timeline.
type IncidentComment struct {
	Text string `json:"text" doc:"Plain text of at most 4,000 characters."`
}

func (a *api) comment(ctx context.Context, who actor.Actor, in *bodyAt[IncidentComment]) (IncidentInFull, error) {
	if err := a.OnCall.Comment(ctx, who, in.id(), in.Body.Text); err != nil {
		return IncidentInFull{}, err
	}
	return a.getIncident(ctx, who, &in.ByID)
}

// IncidentSnooze is the length of a snooze.
type IncidentSnooze struct {
	Minutes int `json:"minutes" doc:"How long to snooze for, up to a week. Zero ends a snooze."`
}

func (a *api) snooze(ctx context.Context, who actor.Actor, in *bodyAt[IncidentSnooze]) (IncidentInFull, error) {
	if err := a.OnCall.Snooze(ctx, who, in.id(), in.Body.Minutes); err != nil {
		return IncidentInFull{}, err
	}
	return a.getIncident(ctx, who, &in.ByID)
}

// bodyAt is a request with an id in its path and a body.
type bodyAt[T any] struct {
	ByID
	Body T
}
