package dashboard

import (
	"net/url"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/channels"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const configPrefix = "config."

func blankChannel(c *fiber.Ctx) views.ChannelForm {
	return views.ChannelForm{Form: web.Form(c), Title: "New channel", Back: channelsPath}
}

func storedChannel(stored channels.Channel, form ui.Form) views.ChannelForm {
	form.Values.Set("type", stored.Type)
	return views.ChannelForm{Form: form, Title: "Edit " + stored.Name, Back: views.ChannelURL(stored.ID), Editing: true}
}

// newChannel starts with all monitors, so that a first channel receives alerts straight away.
func (h handlers) newChannel(c *fiber.Ctx) error {
	f := blankChannel(c)
	f.Values.Set("all_monitors", "true")
	if !f.Values.Has("type") && !h.Email.Enabled() {
		f.Values.Set("type", "webhook")
	}
	return showChannelForm(c, f)
}

func (h handlers) editChannel(c *fiber.Ctx) error {
	stored, err := h.Channels.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	values := fields.Encode(stored.Routing)
	values.Set("name", stored.Name)
	for name, value := range fields.Encode(stored.Config) {
		values[configPrefix+name] = value
	}
	return showChannelForm(c, storedChannel(stored, ui.Form{Values: values}))
}

func (h handlers) createChannel(c *fiber.Ctx) error {
	return h.submitChannel(c, blankChannel(c), func(spec channels.ChannelSpec) (channels.Channel, error) {
		return h.Channels.Create(c.UserContext(), web.Actor(c), spec)
	})
}

func (h handlers) updateChannel(c *fiber.Ctx) error {
	stored, err := h.Channels.Get(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.submitChannel(c, storedChannel(stored, web.Form(c)), func(spec channels.ChannelSpec) (channels.Channel, error) {
		return h.Channels.Update(c.UserContext(), web.Actor(c), stored.ID, spec)
	})
}

func (h handlers) submitChannel(c *fiber.Ctx, f views.ChannelForm, save func(channels.ChannelSpec) (channels.Channel, error)) error {
	if web.Reshape(f.Form) {
		if f.Values.Has(ui.PickType) {
			// Types share names such as "url", and one's secret must not become another's.
			for name := range configValues(f.Form) {
				f.Values.Del(configPrefix + name)
			}
		}
		return showChannelForm(c, f)
	}
	spec, err := decodeChannel(f.Form)
	if err != nil {
		return showChannelError(c, f, err)
	}
	if f.Values.Has(ui.RunTest) {
		f.Failure, err = h.Channels.TryChannel(c.UserContext(), web.Actor(c), web.ID(c), spec)
		if err != nil {
			return showChannelError(c, f, err)
		}
		f.Tested = true
		return showChannelForm(c, f)
	}
	saved, err := save(spec)
	if err != nil {
		return showChannelError(c, f, err)
	}
	if saved.SigningSecret != "" {
		return web.Render(c, views.SigningSecret(saved))
	}
	return web.Done(c, views.ChannelURL(saved.ID), "Channel saved. Send a test to check that it works.")
}

// showChannelError shows the form again if the person can fix the error, and returns the error otherwise.
func showChannelError(c *fiber.Ctx, f views.ChannelForm, err error) error {
	if web.Refused(c, &f.Form, err) {
		return showChannelForm(c, f)
	}
	return err
}

func configValues(form ui.Form) url.Values {
	config := url.Values{}
	for name, value := range form.Values {
		if rest, ok := strings.CutPrefix(name, configPrefix); ok {
			config[rest] = value
		}
	}
	return config
}

func decodeChannel(form ui.Form) (channels.ChannelSpec, error) {
	kind, known := channel.TypeNamed(form.Get("type"))
	if !known {
		return channels.ChannelSpec{}, fault.Invalid("type", "is not one of the choices")
	}
	spec := channels.ChannelSpec{Name: form.Get("name"), Type: kind.Name, Config: kind.New()}
	var bad fault.Fields
	bad.Merge("", web.Decode(form, views.ConfigFields(kind), &spec.Routing))
	bad.Merge("config", fields.Decode(configValues(form), spec.Config))
	return spec, bad.Err()
}

func showChannelForm(c *fiber.Ctx, f views.ChannelForm) error {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return err
	}
	var known bool
	f.Type, known = channel.TypeNamed(f.Get("type"))
	if !known {
		f.Type = channel.Types()[0]
	}
	f.Values.Set("type", f.Type.Name)
	f.Action = c.Path()
	return web.Render(c, views.EditChannel(f))
}
