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

func (h handlers) saveContact(c *fiber.Ctx, form ui.Form) (channels.Contact, error) {
	var spec channels.ContactSpec
	if err := fields.Decode(form.Values, &spec); err != nil {
		return channels.Contact{}, err
	}
	who := web.Actor(c)
	return h.Channels.AddContact(c.UserContext(), who, who.UserID, spec)
}

func (h handlers) addContact(c *fiber.Ctx) error {
	form := web.Form(c)
	added, err := h.saveContact(c, form)
	if web.Refused(c, &form, err) {
		return h.showContacts(c, form)
	}
	if err != nil {
		return err
	}
	if added.VerifiedAt.IsZero() {
		return web.Done(c, views.ContactsPath, "We have sent a code. Enter it to confirm the contact method.")
	}
	return web.Done(c, views.ContactsPath, "Contact method added.")
}

func (h handlers) verifyContact(c *fiber.Ctx) error {
	_, err := h.Channels.VerifyContact(c.UserContext(), web.Actor(c), web.ID(c), web.Form(c).Get("code"))
	return web.Outcome(c, err, views.ContactsPath, "Contact method confirmed. Your alerts will be sent to it.")
}

func (h handlers) sendCode(c *fiber.Ctx) error {
	err := h.Channels.SendContactCode(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.ContactsPath, "We have sent a new code.")
}

func (h handlers) deleteContact(c *fiber.Ctx) error {
	err := h.Channels.DeleteContact(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, views.ContactsPath, "Contact method removed.")
}
