package dashboard

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/report"
	"stillup/internal/lib/fault"
	"stillup/internal/service/monitors"
	"stillup/internal/service/reports"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const reportsPath = "/reports"

func (h handlers) mountReports(pages *web.Pages) {
	pages.Get(reportsPath, func(c *fiber.Ctx) error { return h.showReport(c, nil) })
	pages.Get(reportsPath+"/new", h.newReport)
	pages.Post(reportsPath+"/new", h.submitReport)
	pages.Get(reportsPath+"/:id", h.savedReport)
	pages.Get(reportsPath+"/:id/edit", h.editReport)
	pages.Post(reportsPath+"/:id/edit", h.submitReport)
	pages.Post(reportsPath+"/:id/delete", func(c *fiber.Ctx) error {
		err := h.Reports.Delete(c.UserContext(), web.Actor(c), web.ID(c))
		return web.Outcome(c, err, reportsPath, "Report deleted.")
	})
}

func queryOf(c *fiber.Ctx) url.Values {
	values, _ := url.ParseQuery(string(c.Request().URI().QueryString()))
	return values
}

func (h handlers) savedReport(c *fiber.Ctx) error {
	saved, err := h.Reports.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.showReport(c, &saved)
}

// reportSpec is the saved report's spec, or else the one in the query. That one is returned even if part of it is invalid.
func reportSpec(c *fiber.Ctx, saved *reports.Report, query url.Values) (report.Spec, error) {
	if saved != nil {
		return saved.Spec, nil
	}
	spec, err := readReportForm(query)
	spec.Timezone = web.Frame(c).Zone.String()
	spec.Days = report.DefaultDays
	return spec, err
}

func (h handlers) showReport(c *fiber.Ctx, saved *reports.Report) error {
	query := queryOf(c)
	page := views.ReportPage{Saved: saved, Path: c.Path(), Form: ui.Form{Values: query}}
	spec, specErr := reportSpec(c, saved, query)
	today := h.Store.Now().In(spec.Zone())
	query.Set("from", cmp.Or(query.Get("from"), today.AddDate(0, 0, 1-spec.Days).Format(time.DateOnly)))
	query.Set("to", cmp.Or(query.Get("to"), today.Format(time.DateOnly)))
	if web.Refused(c, &page.Form, specErr) {
		return h.renderReport(c, page, spec)
	}
	if specErr != nil {
		return specErr
	}
	result, err := h.measure(c, spec.Terms, query)
	if saved != nil && fault.Is(err, fault.CodeNotFound) {
		page.Form.Message = "The monitor or status page that this report covers has been deleted. Edit the report or delete it."
		return h.renderReport(c, page, spec)
	}
	if web.Refused(c, &page.Form, err) {
		return h.renderReport(c, page, spec)
	}
	if err != nil {
		return err
	}
	if query.Get("format") == "csv" {
		c.Attachment("uptime-" + result.From.In(spec.Zone()).Format(time.DateOnly) + ".csv")
		return report.WriteCSV(c, result.Monitors)
	}
	page.Result = result
	return h.renderReport(c, page, spec)
}

func (h handlers) renderReport(c *fiber.Ctx, page views.ReportPage, spec report.Spec) (err error) {
	page.All, err = h.Reports.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	page.Scopes, err = h.reportScopes(c, spec.MonitorID)
	if err != nil {
		return err
	}
	return web.Render(c, views.Report(page))
}

// measure takes the range as days in the report's zone, the last one included.
func (h handlers) measure(c *fiber.Ctx, terms report.Terms, query url.Values) (*reports.Result, error) {
	var bad fault.Fields
	day := func(name string) time.Time {
		t, err := time.ParseInLocation(time.DateOnly, strings.TrimSpace(query.Get(name)), terms.Zone())
		if err != nil {
			bad.Add(name, "must be a date such as 2027-01-31")
		}
		return t
	}
	from := day("from")
	to := day("to").AddDate(0, 0, 1)
	if bad != nil {
		return nil, bad.Err()
	}
	result, err := h.Reports.Measure(c.UserContext(), web.Actor(c), terms, from, to)
	if err != nil {
		return nil, err
	}
	return &result, nil
}

// reportScopes offers the first monitors and the selected one. Any other monitor's report is linked from its own page.
func (h handlers) reportScopes(c *fiber.Ctx, chosen uuid.UUID) ([]ui.Option, error) {
	ctx := c.UserContext()
	who := web.Actor(c)
	options := []ui.Option{{Label: "All monitors"}}
	pages, err := h.StatusPages.List(ctx, who)
	if err != nil {
		return nil, err
	}
	for _, p := range pages {
		options = append(options, ui.Option{Value: "status_page_id:" + p.ID.String(), Label: "Status page: " + p.Title})
	}
	tags, err := h.Monitors.Tags(ctx, who)
	if err != nil {
		return nil, err
	}
	for _, tag := range tags {
		options = append(options, ui.Option{Value: "tag:" + tag, Label: "Tag: " + tag})
	}
	found, err := h.Monitors.Find(ctx, who, monitors.Query{Paging: db.Paging{Limit: maxParentChoices}})
	if err != nil {
		return nil, err
	}
	named, err := h.Store.ReportMonitors(ctx, db.ReportMonitorsParams{
		WorkspaceID: who.WorkspaceID,
		Ids:         append(found.Items, chosen),
		RowLimit:    db.MaxLimit,
	})
	if err != nil {
		return nil, fmt.Errorf("read the names of monitors for a report: %w", err)
	}
	for _, m := range named {
		options = append(options, ui.Option{Value: views.MonitorScope(m.ID), Label: m.Name})
	}
	return options, nil
}
