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
	from uuid.UUID // the monitor whose secrets are masked in the form
}

func blankEditor(c *fiber.Ctx) monitorEditor {
	return monitorEditor{MonitorForm: views.MonitorForm{Form: web.Form(c), Title: "New monitor", Back: listPath}}
}

// storedEditor starts from the route's monitor, or from what was posted about it.
func (h handlers) storedEditor(c *fiber.Ctx, editing bool) (monitorEditor, error) {
	stored, err := h.Monitors.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return monitorEditor{}, err
	}
	editor := monitorEditor{
		from: stored.ID,
		MonitorForm: views.MonitorForm{
			Title:   "Edit " + stored.Spec.Name,
			Back:    views.MonitorURL(stored.ID),
			Editing: editing,
		},
	}
	if !editing {
		editor.Title = "Clone " + stored.Spec.Name
		stored.Spec.Name += " (copy)"
		if stored.Spec.Heartbeat != nil {
			stored.Spec.Heartbeat.Slug = "" // a shared slug would stop the original's pings
		}
	}
	if c.Method() == fiber.MethodPost {
		editor.Form = web.Form(c)
	} else {
		editor.Values = fields.Encode(stored.Spec)
	}
	return editor, nil
}

func (h handlers) newMonitor(c *fiber.Ctx) error { return h.showMonitorForm(c, blankEditor(c)) }

func (h handlers) editMonitor(c *fiber.Ctx) error { return h.withStored(c, true, h.showMonitorForm) }

func (h handlers) cloneMonitor(c *fiber.Ctx) error { return h.withStored(c, false, h.showMonitorForm) }

func (h handlers) createMonitor(c *fiber.Ctx) error { return h.submitMonitor(c, blankEditor(c)) }

func (h handlers) updateMonitor(c *fiber.Ctx) error { return h.withStored(c, true, h.submitMonitor) }

func (h handlers) createClone(c *fiber.Ctx) error { return h.withStored(c, false, h.submitMonitor) }

func (h handlers) withStored(c *fiber.Ctx, editing bool, next func(*fiber.Ctx, monitorEditor) error) error {
	editor, err := h.storedEditor(c, editing)
	if err != nil {
		return err
	}
	return next(c, editor)
}

func (h handlers) submitMonitor(c *fiber.Ctx, editor monitorEditor) error {
	if web.Reshape(editor.Form) {
		return h.showMonitorForm(c, editor)
	}
	var spec monitor.Spec
	if editor.Values.Has(views.ChannelsShown) {
		spec.Channels = []uuid.UUID{} // no selection means no channels, not the default ones
	}
	if err := web.Decode(editor.Form, views.MonitorFields, &spec); err != nil {
		return h.showMonitorError(c, editor, err)
	}
	if editor.Values.Has(ui.RunTest) {
		result, err := h.Monitors.Test(c.UserContext(), web.Actor(c), editor.from, spec)
		if err != nil {
			return h.showMonitorError(c, editor, err)
		}
		editor.Test = &result
		return h.showMonitorForm(c, editor)
	}
	saved, err := h.saveMonitor(c, editor, spec)
	if err != nil {
		return h.showMonitorError(c, editor, err)
	}
	return web.Done(c, views.MonitorURL(saved.ID), "Monitor saved.")
}

// showMonitorError shows the form again if the person can fix the error, and returns the error otherwise.
func (h handlers) showMonitorError(c *fiber.Ctx, editor monitorEditor, err error) error {
	if web.Refused(c, &editor.Form, err) {
		return h.showMonitorForm(c, editor)
	}
	return err
}

func (h handlers) saveMonitor(c *fiber.Ctx, editor monitorEditor, spec monitor.Spec) (monitors.Monitor, error) {
	if !editor.Editing {
		return h.Monitors.Clone(c.UserContext(), web.Actor(c), editor.from, spec)
	}
	return h.Monitors.Update(c.UserContext(), web.Actor(c), editor.from, func(stored *monitor.Spec) error {
		spec.Paused = stored.Paused
		*stored = spec
		return nil
	})
}

func (h handlers) showMonitorForm(c *fiber.Ctx, editor monitorEditor) error {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return err
	}
	editor.Type = views.MonitorType(editor.Get("type"))
	editor.Values.Set("type", editor.Type.Name)
	editor.Action = c.Path()
	if err := h.offerChannels(c, &editor); err != nil {
		return err
	}
	if err := h.offerLocations(c, &editor); err != nil {
		return err
	}
	if err := h.offerParents(c, &editor); err != nil {
		return err
	}
	return web.Render(c, views.EditMonitor(editor.MonitorForm))
}

func (h handlers) offerChannels(c *fiber.Ctx, editor *monitorEditor) error {
	channels, err := h.Channels.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	selectDefaults := editor.from == uuid.Nil && !editor.Values.Has(views.ChannelsShown)
	for _, channel := range channels {
		option := ui.Option{Value: channel.ID.String(), Label: channel.Name, Hint: views.ChannelLabel(channel)}
		if channel.AllMonitors {
			option.Hint += ", always receives every monitor’s alerts"
		}
		editor.Channels = append(editor.Channels, option)
		if selectDefaults && channel.Default {
			editor.Values.Add("channels", option.Value)
		}
	}
	return nil
}

// offerParents always includes those already chosen, so that saving keeps them.
func (h handlers) offerParents(c *fiber.Ctx, editor *monitorEditor) error {
	found, err := h.Monitors.Find(c.UserContext(), web.Actor(c), monitors.Query{Paging: db.Paging{Limit: maxParentChoices}})
	if err != nil {
		return err
	}
	ids := found.Items
	for _, typed := range editor.Values["depends_on"] {
		id, err := uuid.Parse(typed)
		if err != nil {
			continue
		}
		if !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	parents, err := h.Monitors.GetMany(c.UserContext(), web.Actor(c), ids)
	if err != nil {
		return err
	}
	for _, parent := range parents {
		if !editor.Editing || parent.ID != editor.from {
			editor.Parents = append(editor.Parents, ui.Option{Value: parent.ID.String(), Label: parent.Spec.Name})
		}
	}
	return nil
}
