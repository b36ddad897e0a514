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

func telling(form ui.Form) statuspages.Notification {
	return statuspages.Notification(form.Has("notify", "true"))
}

// choosePage leads from a monitor's incident to the page that should tell of it.
func (h handlers) choosePage(c *fiber.Ctx) error {
	all, err := h.StatusPages.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	path := "/incidents/new?" + url.Values{"from": {c.Query("incident")}}.Encode()
	switch len(all) {
	case 0:
		return web.Done(c, "/status-pages/new", "Make a status page first.")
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

// decodeIncident edits the updates that the form has, and leaves one that was posted meanwhile.
func decodeIncident(form ui.Form, zone *time.Location, spec *statuspage.IncidentSpec) error {
	var bad fault.Fields
	spec.Title = form.Get("title")
	spec.Impact = statuspage.Impact(form.Get("impact"))
	spec.Postmortem = form.Get("postmortem")
	spec.Components = idsOf(form.Values["components"])
	for i := range spec.Updates {
		if row := "updates." + strconv.Itoa(i) + "."; form.Values.Has(row+"body") && idOf(form.Get(row+"id")) == spec.Updates[i].ID {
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

func (h handlers) createIncident(c *fiber.Ctx, page *statuspages.Page) error {
	form := web.Form(c)
	var saved statuspage.Incident
	spec, err := h.draft(c, page)
	if err == nil {
		err = decodeIncident(form, page.Zone(), &spec)
	}
	if from := c.Query("from"); err == nil && from != "" {
		saved, err = h.StatusPages.Publish(c.UserContext(), web.Actor(c), page.ID, idOf(from), telling(form), func(draft *statuspage.IncidentSpec) { *draft = spec })
	} else if err == nil {
		saved, err = h.StatusPages.CreateIncident(c.UserContext(), web.Actor(c), page.ID, spec, telling(form))
	}
	if web.Refused(c, &form, err) {
		return showIncidentForm(c, page, form, nil)
	}
	return web.Outcome(c, err, views.IncidentURL(page.ID, saved.ID), "The incident is on the page.")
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

func (h handlers) postUpdate(c *fiber.Ctx, page *statuspages.Page) error {
	var bad fault.Fields
	var update statuspage.IncidentUpdate
	form := web.Form(c)
	decodeUpdate(&bad, form, "", page.Zone(), &update)
	err := bad.Err()
	if err == nil {
		_, err = h.StatusPages.PostUpdate(c.UserContext(), web.Actor(c), page.ID, item(c), update, telling(form))
	}
	if web.Refused(c, &form, err) {
		if strings.HasPrefix(err.Error(), "updates") {
			form.Message = err.Error() // there is no input of that name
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
	stored, err := h.StatusPages.UpdateIncident(c.UserContext(), web.Actor(c), page.ID, item(c), telling(form), func(spec *statuspage.IncidentSpec) error {
		return decodeIncident(form, page.Zone(), spec)
	})
	if web.Refused(c, &form, err) {
		return showIncidentForm(c, page, form, &stored)
	}
	return web.Outcome(c, err, views.IncidentURL(page.ID, item(c)), "Incident saved.")
}

func (h handlers) deleteIncident(c *fiber.Ctx) error {
	return web.Outcome(c, h.StatusPages.DeleteIncident(c.UserContext(), web.Actor(c), web.ID(c), item(c)), views.PageURL(web.ID(c)), "The incident is off the page.")
}
