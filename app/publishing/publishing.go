// Package publishing serves the signed-in side of status pages and maintenance.
package publishing

import (
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
	"stillup/views/ui"
)

// Services is what the handlers of this package use.
type Services struct {
	Maintenance *maintenance.Service
	StatusPages *statuspages.Service
	Subscribers *subscribers.Service
	Now         func() time.Time
	PublicURL   string
}

type handlers struct{ Services }

// Mount adds the routes.
func Mount(routes *web.Pages, services Services) {
	h := handlers{Services: services}
	const page = "/status-pages/:id"
	const incident = "/status-pages/:id/incidents/:item"
	routes.Get("/status-pages", h.pageList)
	routes.Get("/status-pages/new", membersOnly(h.newPage))
	routes.Post("/status-pages/new", membersOnly(h.createPage))
	routes.Post("/status-pages/preview", membersOnly(h.preview))
	routes.Get("/status-pages/publish", membersOnly(h.choosePage))
	routes.Get(page, h.withPage(h.overview))
	routes.Get(page+"/edit", membersOnly(h.withPage(h.editPage)))
	routes.Post(page+"/edit", membersOnly(h.withPage(h.updatePage)))
	routes.Post(page+"/preview", membersOnly(h.preview))
	routes.Post(page+"/delete", h.deletePage)
	routes.Post(page+"/components/:item", h.setStatus)
	routes.Get(page+"/sharing", h.withPage(h.sharing))
	routes.Post(page+"/logo", h.setLogo)
	routes.Post(page+"/domain", h.withPage(h.setDomain))
	routes.Post(page+"/domain/verify", h.verifyDomain)
	routes.Get(page+"/subscribers", h.withPage(h.subscribers))
	routes.Post(page+"/subscribers", h.withPage(h.addSubscriber))
	routes.Post(page+"/subscribers/:item/delete", h.removeSubscriber)

	routes.Get(page+"/incidents/new", membersOnly(h.withPage(h.newIncident)))
	routes.Post(page+"/incidents/new", h.withPage(h.createIncident))
	routes.Get(incident, h.withPage(h.incident))
	routes.Post(incident, h.withPage(h.postUpdate))
	routes.Get(incident+"/edit", membersOnly(h.withPage(h.editIncident)))
	routes.Post(incident+"/edit", h.withPage(h.correctIncident))
	routes.Post(incident+"/delete", h.deleteIncident)

	routes.Get("/maintenance", h.windowList)
	routes.Get("/maintenance/new", membersOnly(h.newWindow))
	routes.Post("/maintenance/new", h.submitWindow)
	routes.Get("/maintenance/:id", membersOnly(h.editWindow))
	routes.Post("/maintenance/:id", h.submitWindow)
	routes.Post("/maintenance/:id/end", h.endWindow)
	routes.Post("/maintenance/:id/delete", h.deleteWindow)
}

// membersOnly keeps viewers from opening a form that they could not submit.
func membersOnly(handler fiber.Handler) fiber.Handler {
	return func(c *fiber.Ctx) error {
		if err := web.Actor(c).Require(actor.Member); err != nil {
			return err
		}
		return handler(c)
	}
}

func (h handlers) withPage(handler func(*fiber.Ctx, *statuspages.Page) error) fiber.Handler {
	return func(c *fiber.Ctx) error {
		page, err := h.StatusPages.Get(c.UserContext(), web.Actor(c), web.ID(c))
		if err != nil {
			return err
		}
		return handler(c, &page)
	}
}

// idOf reads a malformed id as the nil id, which matches nothing.
func idOf(typed string) uuid.UUID {
	id, err := uuid.Parse(typed)
	if err != nil {
		return uuid.Nil
	}
	return id
}

func item(c *fiber.Ctx) uuid.UUID { return idOf(c.Params("item")) }

func idsOf(typed []string) (ids []uuid.UUID) {
	for _, one := range typed {
		ids = append(ids, idOf(one))
	}
	return ids
}

func formOf(pairs ...string) ui.Form {
	values := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		values.Set(pairs[i], pairs[i+1])
	}
	return ui.Form{Values: values}
}

// localLayout is that of a datetime-local input.
const localLayout = "2006-01-02T15:04"

func localTime(t time.Time, zone *time.Location) string {
	if t.IsZero() {
		return ""
	}
	return t.In(zone).Format(localLayout)
}

// readTime keeps the stored time, with its seconds, if the input still shows it.
func readTime(bad *fault.Fields, form ui.Form, name string, zone *time.Location, stored time.Time) time.Time {
	typed := strings.Replace(strings.TrimSpace(form.Get(name)), " ", "T", 1)
	if typed == "" {
		return time.Time{}
	}
	if typed == localTime(stored, zone) {
		return stored
	}
	for _, layout := range []string{localLayout, localLayout + ":05"} {
		if t, err := time.ParseInLocation(layout, typed, zone); err == nil {
			return t
		}
	}
	bad.Add(name, "must be a date and time such as 2027-01-15 23:00")
	return time.Time{}
}
