package dashboard

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/report"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/monitors"
	"stillup/internal/service/reports"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const reportsPath = "/reports"

func (h handlers) mountReports(pages *web.Pages) {
	pages.Get(reportsPath, func(c *fiber.Ctx) error { return h.showReport(c, nil) })
	pages.Get(reportsPath+"/new", h.newReport)
	pages.Post(reportsPath+"/new", h.saveReport)
	pages.Get(reportsPath+"/:id", h.savedReport)
	pages.Get(reportsPath+"/:id/edit", h.editReport)
	pages.Post(reportsPath+"/:id/edit", h.saveReport)
	pages.Post(reportsPath+"/:id/delete", func(c *fiber.Ctx) error {
		return web.Outcome(c, h.Reports.Delete(c.UserContext(), web.Actor(c), web.ID(c)), reportsPath, "Report deleted.")
	})
}

// reportForm is a spec as a form holds it: one menu, "scope", stands for three fields.
func reportForm(spec report.Spec) url.Values {
	values := fields.Encode(spec)
	for _, name := range views.ScopeFields {
		if values.Has(name) {
			values.Set("scope", name+":"+values.Get(name))
		}
		values.Del(name)
	}
	values.Set("recipients", strings.Join(spec.Recipients, ", "))
	return values
}

func readReportForm(values url.Values) (spec report.Spec, err error) {
	plain := url.Values{}
	for _, name := range []string{"name", "timezone", "days", "alert", "mail", "recipients"} {
		plain[name] = values[name]
	}
	plain.Set("objective", strings.NewReplacer("%", "", ",", ".").Replace(values.Get("objective")))
	if name, value, picked := strings.Cut(values.Get("scope"), ":"); picked {
		plain.Set(name, value)
	}
	err = fields.Decode(plain, &spec)
	return spec, err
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

func (h handlers) showReport(c *fiber.Ctx, saved *reports.Report) (err error) {
	query := queryOf(c)
	page := views.ReportPage{Saved: saved, Path: c.Path(), Form: ui.Form{Values: query}}
	spec, err := readReportForm(query)
	spec.Timezone = web.Frame(c).Zone.String()
	spec.Days = report.DefaultDays
	if saved != nil {
		spec = saved.Spec
		err = nil
	}
	today := h.Store.Now().In(spec.Zone())
	query.Set("from", cmp.Or(query.Get("from"), today.AddDate(0, 0, 1-spec.Days).Format(time.DateOnly)))
	query.Set("to", cmp.Or(query.Get("to"), today.Format(time.DateOnly)))
	if err == nil {
		page.Result, err = h.measure(c, spec.Terms, query)
	}
	if err == nil && query.Get("format") == "csv" {
		c.Attachment("uptime-" + page.Result.From.In(spec.Zone()).Format(time.DateOnly) + ".csv")
		return report.WriteCSV(c, page.Result.Monitors)
	}
	if saved != nil && fault.Is(err, fault.CodeNotFound) {
		page.Form.Message = "What this report was about has been deleted. Edit the report, or delete it too."
	} else if err != nil && !web.Refused(c, &page.Form, err) {
		return err
	}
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

// reportScopes offers the first monitors and the chosen one; any other is reached from its own page.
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
	for _, m := range named {
		options = append(options, ui.Option{Value: views.MonitorScope(m.ID), Label: m.Name})
	}
	return options, err
}

func (h handlers) newReport(c *fiber.Ctx) error {
	values := queryOf(c)
	values.Set("timezone", web.Frame(c).Zone.String())
	return h.showReportForm(c, ui.Form{Values: values})
}

func (h handlers) editReport(c *fiber.Ctx) error {
	saved, err := h.Reports.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.showReportForm(c, ui.Form{Values: reportForm(saved.Spec)})
}

func (h handlers) showReportForm(c *fiber.Ctx, form ui.Form) error {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return err
	}
	spec, _ := readReportForm(form.Values)
	scopes, err := h.reportScopes(c, spec.MonitorID)
	if err != nil {
		return err
	}
	title := "New report"
	if c.Params("id") != "" {
		title = "Edit report"
	}
	return web.Render(c, views.EditReport(title, c.Path(), form, scopes))
}

func (h handlers) saveReport(c *fiber.Ctx) error {
	form := web.Form(c)
	spec, err := readReportForm(form.Values)
	var saved reports.Report
	switch {
	case err != nil:
	case c.Params("id") == "":
		saved, err = h.Reports.Create(c.UserContext(), web.Actor(c), spec)
	default:
		saved, err = h.Reports.Update(c.UserContext(), web.Actor(c), web.ID(c), func(stored *report.Spec) error {
			*stored = spec
			return nil
		})
	}
	if web.Refused(c, &form, err) {
		return h.showReportForm(c, form)
	}
	return web.Outcome(c, err, reportsPath+"/"+saved.ID.String(), "Report saved.")
}
