package publishing

import (
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/cron"
	"stillup/internal/domain/maintenance"
	"stillup/internal/lib/fault"
	views "stillup/views/publishing"
	"stillup/views/ui"
)

const maintenancePath = "/maintenance"

func (h handlers) windowList(c *fiber.Ctx) error {
	all, err := h.Maintenance.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Windows(all))
}

// newWindow offers the next hour, and with ?monitor=ID that monitor.
func (h handlers) newWindow(c *fiber.Ctx) error {
	now := h.Now()
	form := encodeWindow(&maintenance.Spec{StartsAt: now, EndsAt: now.Add(time.Hour), Timezone: web.Frame(c).Zone.String()})
	form.Values.Set("monitors", c.Query("monitor"))
	return h.showWindowForm(c, form)
}

func (h handlers) editWindow(c *fiber.Ctx) error {
	stored, err := h.Maintenance.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.showWindowForm(c, encodeWindow(&stored.Spec))
}

func (h handlers) showWindowForm(c *fiber.Ctx, form ui.Form) (err error) {
	f := views.WindowForm{Form: form, Action: c.Path(), Editing: c.Params("id") != ""}
	f.Monitors, err = h.StatusPages.MonitorChoices(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	f.Pages, err = h.StatusPages.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.EditWindow(f))
}

func encodeWindow(spec *maintenance.Spec) ui.Form {
	zone := spec.Zone()
	return ui.Form{Values: url.Values{
		"title":        {spec.Title},
		"description":  {spec.Description},
		"timezone":     {spec.Timezone},
		"repeat":       {spec.Repeat},
		"schedule":     {spec.Schedule},
		"starts_at":    {localTime(spec.StartsAt, zone)},
		"ends_at":      {localTime(spec.EndsAt, zone)},
		"until":        {localTime(spec.Until, zone)},
		"tags":         {strings.Join(spec.Tags, ", ")},
		"unannounced":  {strconv.FormatBool(spec.Unannounced)},
		"monitors":     uuid.UUIDs(spec.Monitors).Strings(),
		"status_pages": uuid.UUIDs(spec.StatusPages).Strings(),
	}}
}

func decodeWindow(form ui.Form, spec *maintenance.Spec) error {
	var bad fault.Fields
	zone, err := cron.Zone(form.Get("timezone"))
	if err != nil {
		bad.Merge("timezone", err)
		return bad.Err()
	}
	*spec = maintenance.Spec{
		Title:       form.Get("title"),
		Description: form.Get("description"),
		Timezone:    zone.String(),
		Repeat:      form.Get("repeat"),
		Schedule:    form.Get("schedule"),
		StartsAt:    readTime(&bad, form, "starts_at", zone, spec.StartsAt),
		EndsAt:      readTime(&bad, form, "ends_at", zone, spec.EndsAt),
		Until:       readTime(&bad, form, "until", zone, spec.Until),
		Tags:        strings.Split(form.Get("tags"), ","),
		Monitors:    idsOf(form.Values["monitors"]),
		StatusPages: idsOf(form.Values["status_pages"]),
		Unannounced: form.Has("unannounced", "true"),
	}
	return bad.Err()
}

func (h handlers) saveWindow(c *fiber.Ctx, form ui.Form) error {
	if c.Params("id") != "" {
		edit := func(spec *maintenance.Spec) error { return decodeWindow(form, spec) }
		_, err := h.Maintenance.Update(c.UserContext(), web.Actor(c), web.ID(c), edit)
		return err
	}
	var spec maintenance.Spec
	if err := decodeWindow(form, &spec); err != nil {
		return err
	}
	_, err := h.Maintenance.Create(c.UserContext(), web.Actor(c), spec)
	return err
}

func (h handlers) submitWindow(c *fiber.Ctx) error {
	form := web.Form(c)
	err := h.saveWindow(c, form)
	if web.Refused(c, &form, err) {
		return h.showWindowForm(c, form)
	}
	return web.Outcome(c, err, maintenancePath, "Maintenance saved.")
}

func (h handlers) endWindow(c *fiber.Ctx) error {
	_, err := h.Maintenance.End(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, maintenancePath, "Maintenance ended.")
}

func (h handlers) deleteWindow(c *fiber.Ctx) error {
	err := h.Maintenance.Delete(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, maintenancePath, "Maintenance deleted.")
}
