package dashboard

import (
	"net/url"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/report"
	"stillup/internal/lib/fields"
	"stillup/internal/service/reports"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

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

func (h handlers) saveReport(c *fiber.Ctx, form ui.Form) (reports.Report, error) {
	spec, err := readReportForm(form.Values)
	if err != nil {
		return reports.Report{}, err
	}
	if c.Params("id") == "" {
		return h.Reports.Create(c.UserContext(), web.Actor(c), spec)
	}
	return h.Reports.Update(c.UserContext(), web.Actor(c), web.ID(c), func(stored *report.Spec) error {
		*stored = spec
		return nil
	})
}

func (h handlers) submitReport(c *fiber.Ctx) error {
	form := web.Form(c)
	saved, err := h.saveReport(c, form)
	if web.Refused(c, &form, err) {
		return h.showReportForm(c, form)
	}
	return web.Outcome(c, err, reportsPath+"/"+saved.ID.String(), "Report saved.")
}
