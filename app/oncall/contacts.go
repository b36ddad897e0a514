package oncall

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/lib/fields"
	"stillup/internal/service/channels"
	views "stillup/views/oncall"
	"stillup/views/ui"
)

func (h handlers) contacts(c *fiber.Ctx) error { return h.showContacts(c, ui.Form{}) }

func (h handlers) showContacts(c *fiber.Ctx, form ui.Form) error {
	who := web.Actor(c)
	contacts, err := h.Channels.Contacts(c.UserContext(), who, who.UserID)
	if err != nil {
		return err
	}
	channels, err := h.Channels.List(c.UserContext(), who)
	if err != nil {
		return err
	}
	return web.Render(c, views.Contacts(contacts, channels, form))
}

func (h handlers) addContact(c *fiber.Ctx) error {
	form := web.Form(c)
	who := web.Actor(c)
	var spec channels.ContactSpec
	var added channels.Contact
	err := fields.Decode(form.Values, &spec)
	if err == nil {
		added, err = h.Channels.AddContact(c.UserContext(), who, who.UserID, spec)
	}
	switch {
	case web.Refused(c, &form, err):
		return h.showContacts(c, form)
	case added.VerifiedAt.IsZero():
		return web.Outcome(c, err, views.ContactsPath, "A code is on its way. Enter it to finish.")
	}
	return web.Outcome(c, err, views.ContactsPath, "Contact method added.")
}

func (h handlers) verifyContact(c *fiber.Ctx) error {
	_, err := h.Channels.VerifyContact(c.UserContext(), web.Actor(c), web.ID(c), web.Form(c).Get("code"))
	return web.Outcome(c, err, views.ContactsPath, "Confirmed. Alerts for you will come this way.")
}

func (h handlers) sendCode(c *fiber.Ctx) error {
	return web.Outcome(c, h.Channels.SendContactCode(c.UserContext(), web.Actor(c), web.ID(c)), views.ContactsPath, "A new code is on its way.")
}

func (h handlers) deleteContact(c *fiber.Ctx) error {
	return web.Outcome(c, h.Channels.DeleteContact(c.UserContext(), web.Actor(c), web.ID(c)), views.ContactsPath, "Contact method removed.")
}
