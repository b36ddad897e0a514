package oncall

import (
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	oncallservice "stillup/internal/service/oncall"
	views "stillup/views/oncall"
	"stillup/views/ui"
)

func (h handlers) rotation(c *fiber.Ctx) error { return h.showRotation(c, web.Form(c)) }

func (h handlers) showRotation(c *fiber.Ctx, form ui.Form) (err error) {
	page := views.RotationPage{Form: form, Now: h.Now(), Page: min(max(c.QueryInt("page"), -2), 20)}
	page.Rotation, err = h.OnCall.Rotation(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	page.People, err = h.OnCall.People(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Rotation(page))
}

func (h handlers) newRotation(c *fiber.Ctx) error {
	pattern := oncall.Pattern{People: []uuid.UUID{web.Actor(c).UserID}, Timezone: web.Frame(c).Zone.String()}
	spec := oncallservice.RotationSpec{Pattern: pattern}
	if err := spec.Normalize(h.Now()); err != nil {
		spec.Timezone = "" // the browser named a zone that is not known here
	}
	return h.showRotationForm(c, ui.Form{Values: fields.Encode(spec)})
}

func (h handlers) editRotation(c *fiber.Ctx) error {
	stored, err := h.OnCall.Rotation(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.showRotationForm(c, ui.Form{Values: fields.Encode(stored.RotationSpec)})
}

func (h handlers) showRotationForm(c *fiber.Ctx, form ui.Form) error {
	f, err := h.editor(c, form)
	if err != nil {
		return err
	}
	return web.Render(c, views.EditRotation(f))
}

func (h handlers) editor(c *fiber.Ctx, form ui.Form) (views.Editor, error) {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return views.Editor{}, err
	}
	team, err := h.team(c)
	return views.Editor{Form: form, Team: team, ID: web.ID(c)}, err
}

func (h handlers) submitRotation(c *fiber.Ctx) error {
	form := web.Form(c)
	if form.Values.Has(ui.AddRow) {
		return h.showRotationForm(c, form)
	}
	saved, err := h.saveRotation(c, form)
	if web.Refused(c, &form, err) {
		return h.showRotationForm(c, form)
	}
	return web.Outcome(c, err, views.RotationURL(saved.ID), "Rotation saved.")
}

func (h handlers) saveRotation(c *fiber.Ctx, form ui.Form) (oncallservice.Rotation, error) {
	var spec oncallservice.RotationSpec
	if err := fields.Decode(form.Values, &spec); err != nil {
		return oncallservice.Rotation{}, err
	}
	if editing(c) {
		return h.OnCall.UpdateRotation(c.UserContext(), web.Actor(c), web.ID(c), spec)
	}
	return h.OnCall.CreateRotation(c.UserContext(), web.Actor(c), spec)
}

func (h handlers) deleteRotation(c *fiber.Ctx) error {
	err := h.OnCall.DeleteRotation(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.Home, "Rotation deleted.")
}

func (h handlers) resetCalendar(c *fiber.Ctx) error {
	_, err := h.OnCall.ResetCalendar(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.RotationURL(web.ID(c)), "The calendar has a new URL.")
}

func (h handlers) addOverride(c *fiber.Ctx) error {
	rotation, err := h.OnCall.Rotation(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	form := web.Form(c)
	err = h.saveOverride(c, rotation, form)
	if web.Refused(c, &form, err) {
		return h.showRotation(c, form)
	}
	return web.Outcome(c, err, views.RotationURL(rotation.ID), "Override added.")
}

func (h handlers) saveOverride(c *fiber.Ctx, rotation oncallservice.Rotation, form ui.Form) error {
	var bad fault.Fields
	read := func(name string) time.Time {
		if form.Get(name) == "" {
			return time.Time{}
		}
		wall, err := time.Parse("2006-01-02T15:04", form.Get(name))
		if err != nil {
			bad.Add(name, "must be a date and time such as 2027-01-04T09:00")
		}
		return oncall.Instant(wall, oncall.Zone(rotation.Timezone))
	}
	user, _ := uuid.Parse(form.Get("user_id"))
	spec := oncallservice.OverrideSpec{UserID: user, Start: read("start"), End: read("end")}
	if err := bad.Err(); err != nil {
		return err
	}
	_, err := h.OnCall.AddOverride(c.UserContext(), web.Actor(c), rotation.ID, spec)
	return err
}

func (h handlers) deleteOverride(c *fiber.Ctx) error {
	id, _ := uuid.Parse(c.Params("override"))
	err := h.OnCall.DeleteOverride(c.UserContext(), web.Actor(c), web.ID(c), id)
	return web.Outcome(c, err, views.RotationURL(web.ID(c)), "Override removed.")
}

func (h handlers) calendar(c *fiber.Ctx) error {
	feed, err := h.OnCall.Calendar(c.UserContext(), c.Params("token"))
	if err != nil {
		return err
	}
	c.Set(fiber.HeaderContentType, "text/calendar; charset=utf-8")
	return c.SendString(feed)
}
