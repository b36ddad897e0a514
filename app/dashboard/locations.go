package dashboard

import (
	"slices"

	"github.com/gofiber/fiber/v2"

	"stillup/app/web"
	"stillup/internal/pipeline/locations"
	views "stillup/views/dashboard"
	"stillup/views/ui"
)

const locationsPath = "/locations"

func (h handlers) mountLocations(pages *web.Pages) {
	pages.Get(locationsPath, func(c *fiber.Ctx) error { return h.showLocations(c, views.LocationsPage{}) })
	pages.Post(locationsPath, h.addLocation)
	pages.Post(locationsPath+"/:id/token", h.replaceLocationToken)
	pages.Post(locationsPath+"/:id/delete", h.removeLocation)
}

func (h handlers) showLocations(c *fiber.Ctx, page views.LocationsPage) (err error) {
	page.Locations, err = h.Locations.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	return web.Render(c, views.Locations(page))
}

// offerLocations includes those that are chosen but unknown, so that saving keeps them.
func (h handlers) offerLocations(c *fiber.Ctx, editor *monitorEditor) error {
	known, err := h.Locations.List(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	for _, location := range known {
		editor.Locations = append(editor.Locations, views.LocationOption(location))
	}
	for _, name := range editor.Values["locations"] {
		if !slices.ContainsFunc(known, func(l locations.Location) bool { return l.Name == name }) {
			editor.Locations = append(editor.Locations, ui.Option{Value: name, Label: name, Hint: "This location has not reported"})
		}
	}
	return nil
}

func (h handlers) addLocation(c *fiber.Ctx) error {
	form := web.Form(c)
	admission, err := h.Agents.Add(c.UserContext(), web.Actor(c), form.Get("name"))
	if web.Refused(c, &form, err) {
		return h.showLocations(c, views.LocationsPage{Form: form})
	}
	if err != nil {
		return err
	}
	return h.showLocations(c, views.LocationsPage{Admitted: &admission})
}

func (h handlers) replaceLocationToken(c *fiber.Ctx) error {
	admission, err := h.Agents.ReplaceToken(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	return h.showLocations(c, views.LocationsPage{Admitted: &admission})
}

func (h handlers) removeLocation(c *fiber.Ctx) error {
	err := h.Agents.Remove(c.UserContext(), web.Actor(c), web.ID(c))
	return web.Outcome(c, err, locationsPath, "Location removed.")
}
