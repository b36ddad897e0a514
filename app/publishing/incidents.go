package publishing

import (
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/service/statuspages"
	views "stillup/views/publishing"
	"stillup/views/ui"
)

func notification(form ui.Form) statuspages.Notification {
	return statuspages.Notification(form.Has("notify", "true"))
}

// choosePage leads from a monitor's incident to the status page on which to publish it.
func (h handlers) choosePage(c *fiber.Ctx) error {
	all, err := h.StatusPages.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	path := "/incidents/new?" + url.Values{"from": {c.Query("incident")}}.Encode()
	switch len(all) {
	case 0:
		return web.Done(c, "/status-pages/new", "Create a status page first.")
	case 1:
		return web.Redirect(c, views.PageURL(all[0].ID)+path)
	}
	return web.Render(c, views.ChoosePage(all, path))
}

func encodeIncident(spec *statuspage.IncidentSpec, zone *time.Location) ui.Form {
	form := formOf("title", spec.Title, "impact", string(spec.Impact), "postmortem", spec.Postmortem, "notify", "true")
	form.Values["components"] = uuid.UUIDs(spec.Components).Strings()
	for i, u := range spec.Updates {
		row := "updates." + strconv.Itoa(i) + "."
		form.Values.Set(row+"id", u.ID.String())
		form.Values.Set(row+"status", string(u.Status))
		form.Values.Set(row+"body", u.Body)
		form.Values.Set(row+"at", localTime(u.At, zone))
	}
	return form
}

func decodeUpdate(bad *fault.Fields, form ui.Form, prefix string, zone *time.Location, u *statuspage.IncidentUpdate) {
	u.Status = statuspage.Stage(form.Get(prefix + "status"))
	u.Body = form.Get(prefix + "body")
	u.At = readTime(bad, form, prefix+"at", zone, u.At)
}

// decodeIncident edits the updates that the form has, and leaves alone any that was posted in the meantime.
func decodeIncident(form ui.Form, zone *time.Location, spec *statuspage.IncidentSpec) error {
	var bad fault.Fields
	spec.Title = form.Get("title")
	spec.Impact = statuspage.Impact(form.Get("impact"))
	spec.Postmortem = form.Get("postmortem")
	spec.Components = idsOf(form.Values["components"])
	for i := range spec.Updates {
		row := "updates." + strconv.Itoa(i) + "."
		inForm := form.Values.Has(row+"body") && idOf(form.Get(row+"id")) == spec.Updates[i].ID
		if inForm {
			decodeUpdate(&bad, form, row, zone, &spec.Updates[i])
		}
	}
	return bad.Err()
}

// draft is a blank incident, or with ?from= that of a monitor.
func (h handlers) draft(c *fiber.Ctx, page *statuspages.Page) (statuspage.IncidentSpec, error) {
	if from := c.Query("from"); from != "" {
		return h.StatusPages.Draft(c.UserContext(), web.Actor(c), page.ID, idOf(from))
	}
	return statuspage.IncidentSpec{Updates: make([]statuspage.IncidentUpdate, 1)}, nil
}

func (h handlers) newIncident(c *fiber.Ctx, page *statuspages.Page) error {
	spec, err := h.draft(c, page)
	if err != nil {
		return err
	}
	return showIncidentForm(c, page, encodeIncident(&spec, page.Zone()), nil)
}

func showIncidentForm(c *fiber.Ctx, page *statuspages.Page, form ui.Form, stored *statuspage.Incident) error {
	return web.Render(c, views.EditIncident(views.IncidentForm{
		Page:   page,
		Form:   form,
		Stored: stored,
		Action: string(c.Request().URI().RequestURI()),
	}))
}

func (h handlers) saveNewIncident(c *fiber.Ctx, page *statuspages.Page, form ui.Form) (statuspage.Incident, error) {
	spec, err := h.draft(c, page)
	if err != nil {
		return statuspage.Incident{}, err
	}
	if err := decodeIncident(form, page.Zone(), &spec); err != nil {
		return statuspage.Incident{}, err
	}
	from := c.Query("from")
	if from == "" {
		return h.StatusPages.CreateIncident(c.UserContext(), web.Actor(c), page.ID, spec, notification(form))
	}
	replaceDraft := func(draft *statuspage.IncidentSpec) { *draft = spec }
	return h.StatusPages.Publish(c.UserContext(), web.Actor(c), page.ID, idOf(from), notification(form), replaceDraft)
}

func (h handlers) createIncident(c *fiber.Ctx, page *statuspages.Page) error {
	form := web.Form(c)
	saved, err := h.saveNewIncident(c, page, form)
	if web.Refused(c, &form, err) {
		return showIncidentForm(c, page, form, nil)
	}
	return web.Outcome(c, err, views.IncidentURL(page.ID, saved.ID), "Incident published.")
}

func (h handlers) incident(c *fiber.Ctx, page *statuspages.Page) error {
	return h.showIncident(c, page, formOf("notify", "true"))
}

func (h handlers) showIncident(c *fiber.Ctx, page *statuspages.Page, form ui.Form) error {
	stored, err := h.StatusPages.Incident(c.UserContext(), web.Actor(c), page.ID, item(c))
	if err != nil {
		return err
	}
	if !form.Values.Has("status") {
		form.Values.Set("status", string(stored.Status))
	}
	return web.Render(c, views.Incident(page, &stored, form))
}

func (h handlers) saveUpdate(c *fiber.Ctx, page *statuspages.Page, form ui.Form) error {
	var bad fault.Fields
	var update statuspage.IncidentUpdate
	decodeUpdate(&bad, form, "", page.Zone(), &update)
	if err := bad.Err(); err != nil {
		return err
	}
	_, err := h.StatusPages.PostUpdate(c.UserContext(), web.Actor(c), page.ID, item(c), update, notification(form))
	return err
}

func (h handlers) postUpdate(c *fiber.Ctx, page *statuspages.Page) error {
	form := web.Form(c)
	err := h.saveUpdate(c, page, form)
	if web.Refused(c, &form, err) {
		cause := fault.As(err).Error()
		if strings.HasPrefix(cause, "updates") {
			form.Message = cause // the form has no input of that name
		}
		return h.showIncident(c, page, form)
	}
	return web.Outcome(c, err, views.IncidentURL(page.ID, item(c)), "Update posted.")
}

func (h handlers) editIncident(c *fiber.Ctx, page *statuspages.Page) error {
	stored, err := h.StatusPages.Incident(c.UserContext(), web.Actor(c), page.ID, item(c))
	if err != nil {
		return err
	}
	return showIncidentForm(c, page, encodeIncident(&stored.IncidentSpec, page.Zone()), &stored)
}

func (h handlers) correctIncident(c *fiber.Ctx, page *statuspages.Page) error {
	form := web.Form(c)
	edit := func(spec *statuspage.IncidentSpec) error { return decodeIncident(form, page.Zone(), spec) }
	stored, err := h.StatusPages.UpdateIncident(c.UserContext(), web.Actor(c), page.ID, item(c), notification(form), edit)
	if web.Refused(c, &form, err) {
		return showIncidentForm(c, page, form, &stored)
	}
	return web.Outcome(c, err, views.IncidentURL(page.ID, item(c)), "Incident saved.")
}

func (h handlers) deleteIncident(c *fiber.Ctx) error {
	err := h.StatusPages.DeleteIncident(c.UserContext(), web.Actor(c), web.ID(c), item(c))
	return web.Outcome(c, err, views.PageURL(web.ID(c)), "Incident deleted.")
}
