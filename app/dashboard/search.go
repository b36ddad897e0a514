package dashboard

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	views "stillup/views/dashboard"
)

// search answers the dialog with the results alone, and anyone else with a page of them.
func (h handlers) search(c *fiber.Ctx) error {
	form := web.Form(c)
	hits, err := h.Search.Find(c.UserContext(), web.Actor(c), form.Get("q"))
	if !web.Refused(c, &form, err) && err != nil {
		return err
	}
	page := views.NewSearchPage(web.Frame(c), form, hits)
	if web.Partial(c) {
		return web.Render(c, views.SearchOptions(page))
	}
	return web.Render(c, views.Search(page))
}
