package dashboard

import (
	"slices"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fields"
	"stillup/internal/service/monitors"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

// maxParentChoices keeps the form small in a large workspace; the API takes any monitor.
const maxParentChoices = 200

// monitorEditor is one use of the form: for a new monitor, a clone or an edit.
type monitorEditor struct {
	views.MonitorForm
	from uuid.UUID // the monitor whose secrets the form's stars stand for
}

func blankEditor(c *fiber.Ctx) monitorEditor {
	return monitorEditor{MonitorForm: views.MonitorForm{Form: web.Form(c), Title: "New monitor", Back: listPath}}
}

// storedEditor starts from the route's monitor, or from what was posted about it.
func (h handlers) storedEditor(c *fiber.Ctx, editing bool) (monitorEditor, error) {
	m, err := h.Monitors.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return monitorEditor{}, err
	}
	e := monitorEditor{
		from: m.ID,
		MonitorForm: views.MonitorForm{
			Title:   "Edit " + m.Spec.Name,
			Back:    views.MonitorURL(m.ID),
			Editing: editing,
		},
	}
	if !editing {
		e.Title = "Clone " + m.Spec.Name
		m.Spec.Name += " (copy)"
		if m.Spec.Heartbeat != nil {
			m.Spec.Heartbeat.Slug = "" // a shared slug would stop the original's pings
		}
	}
	if c.Method() == fiber.MethodPost {
		e.Form = web.Form(c)
	} else {
		e.Values = fields.Encode(m.Spec)
	}
	return e, nil
}

func (h handlers) newMonitor(c *fiber.Ctx) error { return h.showMonitorForm(c, blankEditor(c)) }

func (h handlers) editMonitor(c *fiber.Ctx) error { return h.withStored(c, true, h.showMonitorForm) }

func (h handlers) cloneMonitor(c *fiber.Ctx) error { return h.withStored(c, false, h.showMonitorForm) }

func (h handlers) createMonitor(c *fiber.Ctx) error { return h.submitMonitor(c, blankEditor(c)) }

func (h handlers) updateMonitor(c *fiber.Ctx) error { return h.withStored(c, true, h.submitMonitor) }

func (h handlers) createClone(c *fiber.Ctx) error { return h.withStored(c, false, h.submitMonitor) }

func (h handlers) withStored(c *fiber.Ctx, editing bool, next func(*fiber.Ctx, monitorEditor) error) error {
	e, err := h.storedEditor(c, editing)
	if err != nil {
		return err
	}
	return next(c, e)
}

func (h handlers) submitMonitor(c *fiber.Ctx, e monitorEditor) error {
	if web.Reshape(e.Form) {
		return h.showMonitorForm(c, e)
	}
	var spec monitor.Spec
	if e.Values.Has(views.ChannelsShown) {
		spec.Channels = []uuid.UUID{} // none ticked means none, not the defaults
	}
	err := web.Decode(e.Form, views.MonitorFields, &spec)
	if err == nil && e.Values.Has(ui.RunTest) {
		var result monitor.Result
		result, err = h.Monitors.Test(c.UserContext(), web.Actor(c), e.from, spec)
		if err == nil {
			e.Test = &result
			return h.showMonitorForm(c, e)
		}
	}
	var saved monitors.Monitor
	if err == nil {
		saved, err = h.saveMonitor(c, e, spec)
	}
	if web.Refused(c, &e.Form, err) {
		return h.showMonitorForm(c, e)
	}
	return web.Outcome(c, err, views.MonitorURL(saved.ID), "Monitor saved.")
}

func (h handlers) saveMonitor(c *fiber.Ctx, e monitorEditor, spec monitor.Spec) (monitors.Monitor, error) {
	if !e.Editing {
		return h.Monitors.Clone(c.UserContext(), web.Actor(c), e.from, spec)
	}
	return h.Monitors.Update(c.UserContext(), web.Actor(c), e.from, func(stored *monitor.Spec) error {
		spec.Paused = stored.Paused
		*stored = spec
		return nil
	})
}

func (h handlers) showMonitorForm(c *fiber.Ctx, e monitorEditor) error {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return err
	}
	e.Type = views.MonitorType(e.Get("type"))
	e.Values.Set("type", e.Type.Name)
	e.Action = c.Path()
	if err := h.offerChannels(c, &e); err != nil {
		return err
	}
	if err := h.offerLocations(c, &e); err != nil {
		return err
	}
	if err := h.offerParents(c, &e); err != nil {
		return err
	}
	return web.Render(c, views.EditMonitor(e.MonitorForm))
}

func (h handlers) offerChannels(c *fiber.Ctx, e *monitorEditor) error {
	channels, err := h.Channels.List(c.UserContext(), web.Actor(c))
	unchosen := e.from == uuid.Nil && !e.Values.Has(views.ChannelsShown)
	for _, channel := range channels {
		option := ui.Option{Value: channel.ID.String(), Label: channel.Name, Hint: views.ChannelLabel(channel)}
		if channel.AllMonitors {
			option.Hint += ", gets every monitor’s alerts anyway"
		}
		e.Channels = append(e.Channels, option)
		if unchosen && channel.Default {
			e.Values.Add("channels", option.Value)
		}
	}
	return err
}

// offerParents always includes those already chosen, so that saving keeps them.
func (h handlers) offerParents(c *fiber.Ctx, e *monitorEditor) error {
	found, err := h.Monitors.Find(c.UserContext(), web.Actor(c), monitors.Query{Paging: db.Paging{Limit: maxParentChoices}})
	if err != nil {
		return err
	}
	ids := found.Items
	for _, typed := range e.Values["depends_on"] {
		if id, err := uuid.Parse(typed); err == nil && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	parents, err := h.Monitors.GetMany(c.UserContext(), web.Actor(c), ids)
	for _, parent := range parents {
		if !e.Editing || parent.ID != e.from {
			e.Parents = append(e.Parents, ui.Option{Value: parent.ID.String(), Label: parent.Spec.Name})
		}
	}
	return err
}
