package status

import (
	"context"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
	views "stillup/views/status"
	"stillup/views/ui"
)

func (v visit) subscribeForm() (*document, error) {
	site := v.site(v.base)
	return htmlDocument(site, views.Subscribe(site, ui.Form{}, v.Email.Enabled()))
}

func (v visit) subscribe(ctx context.Context, c *fiber.Ctx) error {
	form := web.Form(c)
	site := v.site(v.base)
	spec := subscribers.Spec{Email: form.Get("email"), WebhookURL: strings.TrimSpace(form.Get("webhook_url"))}
	for _, typed := range form.Values["components"] {
		id, _ := uuid.Parse(typed) // no component has the nil id
		spec.Components = append(spec.Components, id)
	}
	err := v.Subscribers.Request(ctx, &v.page, spec, web.ClientAddress(c))
	if web.Refused(c, &form, err) {
		return sendFresh(c, site, views.Subscribe(site, form, true))
	}
	if err != nil {
		return err
	}
	return sendFresh(c, site, views.Told(site, "Check your inbox", "We have sent you a link. Open it to confirm your subscription.", ""))
}

func siteOf(page *statuspages.Page) views.Site { return views.Site{Page: page, Base: page.URL} }

func (s *Server) askToConfirm(ctx context.Context, c *fiber.Ctx) error {
	page, spec, err := s.Subscribers.Invitation(ctx, c.Params("token"))
	if err != nil {
		return err
	}
	to := spec.Email
	if spec.WebhookURL != "" {
		to = spec.WebhookURL
	}
	site := siteOf(&page)
	lead := "Updates about incidents and maintenance will be sent to " + to + "."
	return sendFresh(c, site, views.Ask(site, "Confirm your subscription", lead, "Confirm"))
}

func (s *Server) confirm(ctx context.Context, c *fiber.Ctx) error {
	page, added, err := s.Subscribers.Confirm(ctx, c.Params("token"))
	if err != nil {
		return err
	}
	site := siteOf(&page)
	return sendFresh(c, site, views.Told(site, "You are subscribed", "Every message has a link to unsubscribe.", added.SigningSecret))
}

func (s *Server) askToUnsubscribe(ctx context.Context, c *fiber.Ctx) error {
	page, _, err := s.Subscribers.Subscription(ctx, c.Params("token"))
	if err != nil {
		return err
	}
	site := siteOf(&page)
	lead := "You will no longer be notified of incidents and maintenance on this page."
	return sendFresh(c, site, views.Ask(site, "Stop these updates?", lead, "Unsubscribe"))
}

// unsubscribe is also what an email client's own button posts to (RFC 8058).
func (s *Server) unsubscribe(ctx context.Context, c *fiber.Ctx) error {
	page, err := s.Subscribers.Unsubscribe(ctx, c.Params("token"))
	if err != nil {
		return err
	}
	site := siteOf(&page)
	return sendFresh(c, site, views.Told(site, "You are unsubscribed", "No more updates will be sent.", ""))
}
