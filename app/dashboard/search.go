package dashboard

import (
	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	views "stillup/views/dashboard"
)

// search sends the dialog only the results, and any other request a whole page.
func (h handlers) search(c *fiber.Ctx) error {
	form := web.Form(c)
	hits, err := h.Search.Find(c.UserContext(), web.Actor(c), form.Get("q"))
	refused := web.Refused(c, &form, err)
	if err != nil && !refused {
		return err
	}
	page := views.NewSearchPage(web.Frame(c), form, hits)
	if web.Partial(c) {
		return web.Render(c, views.SearchOptions(page))
	}
	return web.Render(c, views.Search(page))
}
