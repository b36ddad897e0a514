package api

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/service/monitors"
)

// Monitor is a monitor's settings, with secrets masked, and its current state.
type Monitor struct {
	ID uuid.UUID `json:"id"`
	monitor.Spec
	// These three are included in responses even when they are empty.
	Paused   bool        `json:"paused"`
	Tags     []string    `json:"tags"`
	Channels []uuid.UUID `json:"channels"`

	State      monitor.State `json:"state" enum:"unknown,up,degraded,late,down,paused,maintenance"`
	StateSince time.Time     `json:"state_since"`
	Cause      string        `json:"cause,omitempty" doc:"Why the monitor is not up."`
	Flapping   bool          `json:"flapping,omitempty"`
	IncidentID uuid.UUID     `json:"incident_id,omitzero" doc:"The id of the monitor's open incident."`
	LastResult *Result       `json:"last_result"`
	PingURL    string        `json:"ping_url,omitempty" doc:"The URL that a heartbeat's job pings. It is hidden from read-only keys."`
	Timing     *Timing       `json:"timing,omitempty" doc:"Only heartbeats have this field."`
	CreatedAt  time.Time     `json:"created_at"`
	UpdatedAt  time.Time     `json:"updated_at"`
}

func monitorOf(m monitors.Monitor) Monitor {
	out := Monitor{
		ID:         m.ID,
		Spec:       m.Spec,
		Paused:     m.Spec.Paused,
		Tags:       db.Array(m.Spec.Tags),
		Channels:   db.Array(m.Spec.Channels),
		State:      m.Status.State,
		StateSince: m.Status.Since.Time(),
		Cause:      m.Status.Observed.Cause,
		Flapping:   m.Status.Flapping,
		IncidentID: m.IncidentID,
		CreatedAt:  m.CreatedAt,
		UpdatedAt:  m.UpdatedAt,
		PingURL:    m.PingURL,
	}
	if m.Spec.Heartbeat != nil {
		out.Timing = timingOf(&m)
	}
	if m.Status.Last != nil {
		out.LastResult = new(resultOf(*m.Status.Last))
	}
	return out
}

type monitorQuery struct {
	Search string `query:"search" maxLength:"200" doc:"Part of the name or target, or a tag."`
	Tag    string `query:"tag" maxLength:"200"`
	Type   string `query:"type" maxLength:"200"`
	State  string `query:"state" enum:"unknown,up,degraded,late,down,paused,maintenance"`
	Paged
}

type monitorBody struct{ Body monitor.Spec }

type monitorPatch struct {
	ByID
	Body Patch[monitor.Spec]
}

func (a *api) monitorRoutes() {
	route(a, "GET /monitors", "List monitors, oldest first", a.listMonitors)
	route(a, "POST /monitors 201", "Create a monitor", a.createMonitor)
	route(a, "GET /monitors/{id}", "Get a monitor", a.getMonitor)
	route(a, "PATCH /monitors/{id}", "Update, pause or resume a monitor", a.patchMonitor)
	route(a, "DELETE /monitors/{id}", "Delete a monitor", a.deleteMonitor)
	route(a, "POST /monitors/{id}/restore", "Restore a monitor that was deleted in the last 7 days", a.restoreMonitor)
	route(a, "POST /monitors/{id}/check", "Run a check now", a.checkMonitor)
	route(a, "GET /monitors/{id}/results", "List results, newest first", a.listResults)
	route(a, "POST /probe", "Check a monitor once without saving it", a.probe)
}

func (a *api) listMonitors(ctx context.Context, who actor.Actor, in *monitorQuery) (List[Monitor], error) {
	page, err := a.Monitors.List(ctx, who, monitors.Query{
		Search: in.Search,
		Tag:    in.Tag,
		Type:   in.Type,
		State:  monitor.State(in.State),
		Paging: in.paging(),
	})
	return convertList(page, monitorOf), err
}

func (a *api) createMonitor(ctx context.Context, who actor.Actor, in *monitorBody) (Monitor, error) {
	m, err := a.Monitors.Create(ctx, who, in.Body)
	return monitorOf(m), err
}

func (a *api) getMonitor(ctx context.Context, who actor.Actor, in *ByID) (Monitor, error) {
	m, err := a.Monitors.Get(ctx, who, in.id())
	return monitorOf(m), err
}

func (a *api) patchMonitor(ctx context.Context, who actor.Actor, in *monitorPatch) (Monitor, error) {
	m, err := a.Monitors.Update(ctx, who, in.id(), func(spec *monitor.Spec) error { return apply[Monitor](a, in.Body, spec) })
	return monitorOf(m), err
}

func (a *api) deleteMonitor(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Monitors.Delete(ctx, who, []uuid.UUID{in.id()})
}

func (a *api) restoreMonitor(ctx context.Context, who actor.Actor, in *ByID) (Monitor, error) {
	if err := a.Monitors.Restore(ctx, who, []uuid.UUID{in.id()}); err != nil {
		return Monitor{}, err
	}
	return a.getMonitor(ctx, who, in)
}

func (a *api) checkMonitor(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Monitors.CheckNow(ctx, who, in.id())
}
