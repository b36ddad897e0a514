package api

import (
	"context"
	"time"

	"github.com/google/uuid"

	"stillup/internal/domain/actor"
	"stillup/internal/domain/report"
	"stillup/internal/service/reports"
)

type uptimeQuery struct {
	MonitorID    string    `query:"monitor_id"`
	Tag          string    `query:"tag"`
	StatusPageID string    `query:"status_page_id"`
	Objective    float64   `query:"objective" doc:"The SLO: the target uptime, in percent."`
	From         time.Time `query:"from" doc:"The default is 30 days before the end of the range."`
	To           time.Time `query:"to" doc:"The default is now."`
}

type reportBody struct{ Body report.Spec }

type reportPatch struct {
	ByID
	Body Patch[report.Spec]
}

func (a *api) reportRoutes() {
	route(a, "GET /uptime", "Get the uptime of a monitor, a tag, a status page or all monitors", a.measureUptime)
	route(a, "GET /reports", "List saved reports", a.listReports)
	route(a, "POST /reports 201", "Save a report, to receive it by email or to alert on its SLO", a.createReport)
	route(a, "GET /reports/{id}", "Get a saved report", a.getReport)
	route(a, "PATCH /reports/{id}", "Update a saved report", a.patchReport)
	route(a, "DELETE /reports/{id}", "Delete a saved report", a.deleteReport)
}

func (a *api) measureUptime(ctx context.Context, who actor.Actor, in *uptimeQuery) (reports.Result, error) {
	scope := report.Scope{MonitorID: parseID(in.MonitorID), Tag: in.Tag, StatusPageID: parseID(in.StatusPageID)}
	return a.Reports.Measure(ctx, who, report.Terms{Scope: scope, SLO: in.Objective}, in.From, in.To)
}

func (a *api) listReports(ctx context.Context, who actor.Actor, in *Paged) (List[reports.Report], error) {
	all, err := a.Reports.List(ctx, who)
	if err != nil {
		return List[reports.Report]{}, err
	}
	return listByID(*in, all, func(r reports.Report) uuid.UUID { return r.ID })
}

func (a *api) createReport(ctx context.Context, who actor.Actor, in *reportBody) (reports.Report, error) {
	return a.Reports.Create(ctx, who, in.Body)
}

func (a *api) getReport(ctx context.Context, who actor.Actor, in *ByID) (reports.Report, error) {
	return a.Reports.Get(ctx, who, in.id())
}

func (a *api) patchReport(ctx context.Context, who actor.Actor, in *reportPatch) (reports.Report, error) {
	return a.Reports.Update(ctx, who, in.id(), func(spec *report.Spec) error { return apply[reports.Report](a, in.Body, spec) })
}

func (a *api) deleteReport(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Reports.Delete(ctx, who, in.id())
}
