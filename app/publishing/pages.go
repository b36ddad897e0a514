package publishing

import (
	"fmt"
	"io"
	"strings"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
	views "stillup/views/publishing"
	"stillup/views/ui"
)

const listSize = 50

func paging(c *fiber.Ctx) db.Paging { return db.Paging{Limit: listSize, Cursor: c.Query("cursor")} }

func (h handlers) pageList(c *fiber.Ctx) error {
	all, err := h.StatusPages.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Pages(all))
}

func (h handlers) overview(c *fiber.Ctx, page *statuspages.Page) error {
	board, err := h.StatusPages.Board(c.UserContext(), page)
	if err != nil {
		return err
	}
	incidents, err := h.StatusPages.ListIncidents(c.UserContext(), web.Actor(c), page.ID, paging(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Overview(page, board, incidents))
}

func (h handlers) deletePage(c *fiber.Ctx) error {
	err := h.StatusPages.Delete(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, "/status-pages", "Status page deleted.")
}

func (h handlers) setStatus(c *fiber.Ctx) error {
	_, err := h.StatusPages.SetStatus(c.UserContext(), web.Actor(c), web.ID(c), item(c), statuspage.Status(web.Form(c).Get("status")))
	return web.Outcome(c, err, views.PageURL(web.ID(c)), "Component status saved.")
}

func sharingURL(c *fiber.Ctx) string { return views.PageURL(web.ID(c)) + "/sharing" }

func (h handlers) sharing(c *fiber.Ctx, page *statuspages.Page) error {
	return web.Render(c, views.Sharing(page, formOf("domain", page.Domain), h.PublicURL))
}

// setLogo removes the logo if no file was uploaded.
func (h handlers) setLogo(c *fiber.Ctx) error {
	var image []byte
	if upload, err := c.FormFile("image"); err == nil {
		file, err := upload.Open()
		if err != nil {
			return fmt.Errorf("open uploaded logo: %w", err)
		}
		defer file.Close()
		image, err = io.ReadAll(io.LimitReader(file, statuspage.MaxLogoBytes+1))
		if err != nil {
			return fmt.Errorf("read uploaded logo: %w", err)
		}
	}
	err := h.StatusPages.SetLogo(c.UserContext(), web.Actor(c), web.ID(c), image)
	return web.Outcome(c, err, sharingURL(c), "Logo saved.")
}

func (h handlers) setDomain(c *fiber.Ctx, page *statuspages.Page) error {
	form := web.Form(c)
	_, err := h.StatusPages.Update(c.UserContext(), web.Actor(c), page.ID, func(spec *statuspage.Spec) error {
		spec.Domain = form.Get("domain")
		return nil
	})
	if web.Refused(c, &form, err) {
		return web.Render(c, views.Sharing(page, form, h.PublicURL))
	}
	return web.Outcome(c, err, sharingURL(c), "Domain saved.")
}

func (h handlers) verifyDomain(c *fiber.Ctx) error {
	_, err := h.StatusPages.VerifyDomain(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, sharingURL(c), "The domain is verified.")
}

func subscribersURL(c *fiber.Ctx) string { return views.PageURL(web.ID(c)) + "/subscribers" }

func (h handlers) subscribers(c *fiber.Ctx, page *statuspages.Page) error {
	return h.showSubscribers(c, views.SubscriberList{Page: page})
}

func (h handlers) showSubscribers(c *fiber.Ctx, list views.SubscriberList) (err error) {
	list.Found, err = h.Subscribers.List(c.UserContext(), web.Actor(c), list.Page.ID, paging(c))
	if err != nil {
		return err
	}
	list.Count, err = h.Subscribers.Count(c.UserContext(), web.Actor(c), list.Page.ID)
	if err != nil {
		return err
	}
	return web.Render(c, views.Subscribers(list))
}

func (h handlers) addSubscriber(c *fiber.Ctx, page *statuspages.Page) error {
	form := web.Form(c)
	spec := subscribers.Spec{}
	if to := form.Get("to"); strings.Contains(to, "://") {
		spec.WebhookURL = to
	} else {
		spec.Email = to
	}
	added, err := h.Subscribers.Add(c.UserContext(), web.Actor(c), page.ID, spec)
	if web.Refused(c, &form, err) {
		for i := range form.Errors {
			form.Errors[i].Name = "to"
		}
		return h.showSubscribers(c, views.SubscriberList{Page: page, Form: form})
	}
	if err != nil {
		return err
	}
	if added.SigningSecret != "" {
		return h.showSubscribers(c, views.SubscriberList{Page: page, Form: ui.Form{}, Secret: added.SigningSecret})
	}
	return web.Done(c, subscribersURL(c), "We have sent a confirmation link to "+added.Email+".")
}

func (h handlers) removeSubscriber(c *fiber.Ctx) error {
	err := h.Subscribers.Remove(c.UserContext(), web.Actor(c), web.ID(c), item(c))
	return web.Outcome(c, err, subscribersURL(c), "Subscriber removed.")
}
