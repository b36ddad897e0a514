package oncall

import (
	"net/url"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fields"
	"stillup/internal/service/oncall"
	views "stillup/views/oncall"
	"stillup/views/ui"
)

func (h handlers) newPolicy(c *fiber.Ctx) error {
	return h.showPolicyForm(c, ui.Form{Values: url.Values{
		"all_monitors": {"true"}, "steps.0.delay_minutes": {""}, "timezone": {web.Frame(c).Zone.String()},
	}})
}

func (h handlers) editPolicy(c *fiber.Ctx) error {
	stored, err := h.OnCall.Policy(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.showPolicyForm(c, ui.Form{Values: fields.Encode(stored.PolicySpec)})
}

func (h handlers) showPolicyForm(c *fiber.Ctx, form ui.Form) error {
	f, err := h.editor(c, form)
	if err != nil {
		return err
	}
	monitors, err := h.OnCall.MonitorChoices(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	options := make([]ui.Option, len(monitors))
	for i, m := range monitors {
		options[i] = ui.Option{Value: m.ID.String(), Label: m.Name}
	}
	return web.Render(c, views.EditPolicy(f, options))
}

func (h handlers) submitPolicy(c *fiber.Ctx) error {
	form := web.Form(c)
	if len(fields.RowNumbers(form.Values, "steps")) > fields.MaxRows {
		return fiber.ErrRequestEntityTooLarge
	}
	if web.Reshape(form) {
		return h.showPolicyForm(c, form)
	}
	_, err := h.savePolicy(c, form)
	if web.Refused(c, &form, err) {
		return h.showPolicyForm(c, form)
	}
	return web.Outcome(c, err, views.Home, "Policy saved.")
}

func (h handlers) savePolicy(c *fiber.Ctx, form ui.Form) (oncall.Policy, error) {
	var spec oncall.PolicySpec
	if err := web.Decode(form, views.PolicyFields, &spec); err != nil {
		return oncall.Policy{}, err
	}
	if editing(c) {
		return h.OnCall.UpdatePolicy(c.UserContext(), web.Actor(c), web.ID(c), spec)
	}
	return h.OnCall.CreatePolicy(c.UserContext(), web.Actor(c), spec)
}

func (h handlers) deletePolicy(c *fiber.Ctx) error {
	err := h.OnCall.DeletePolicy(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.Home, "Policy deleted.")
}
