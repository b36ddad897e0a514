package publishing

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/statuspages"
	views "stillup/views/publishing"
	"stillup/views/status"
	"stillup/views/ui"
)

func (h handlers) newPage(c *fiber.Ctx) error {
	return h.showEditor(c, uuid.Nil, statuspage.Spec{
		Accent:   statuspage.DefaultAccent,
		Timezone: web.Frame(c).Zone.String(),
		Access:   statuspage.Public,
	}, nil)
}

func (h handlers) editPage(c *fiber.Ctx, page *statuspages.Page) error {
	return h.showEditor(c, page.ID, page.Spec, nil)
}

func (h handlers) createPage(c *fiber.Ctx) error {
	return h.submitPage(c, uuid.Nil, func(spec statuspage.Spec) (statuspages.Page, error) {
		return h.StatusPages.Create(c.UserContext(), web.Actor(c), spec)
	})
}

func (h handlers) updatePage(c *fiber.Ctx, page *statuspages.Page) error {
	return h.submitPage(c, page.ID, func(typed statuspage.Spec) (statuspages.Page, error) {
		return h.StatusPages.Update(c.UserContext(), web.Actor(c), page.ID, func(spec *statuspage.Spec) error {
			keepUnedited(&typed, spec)
			*spec = typed
			return nil
		})
	})
}

// keepUnedited copies the stored settings that the editor has no inputs for.
func keepUnedited(typed, stored *statuspage.Spec) {
	typed.Domain = stored.Domain
	statuses := map[uuid.UUID]statuspage.Status{}
	for _, c := range stored.Components {
		statuses[c.ID] = c.Status
	}
	for i := range typed.Components {
		typed.Components[i].Status = statuses[typed.Components[i].ID]
	}
}

func (h handlers) submitPage(c *fiber.Ctx, id uuid.UUID, save func(statuspage.Spec) (statuspages.Page, error)) error {
	form := web.Form(c)
	if form.Values.Has("do") {
		spec := decodePage(form)
		spec.Components = rearrange(spec.Components, form.Get("do"))
		return h.showEditor(c, id, spec, nil)
	}
	saved, err := save(decodePage(form))
	if web.Refused(c, &form, err) {
		return h.showEditor(c, id, decodePage(form), &form)
	}
	return web.Outcome(c, err, views.PageURL(saved.ID), "Status page saved.")
}

// rearrange applies a button of the component list: "manual", or "up", "down" or "remove" with a row's number.
func rearrange(list []statuspage.Component, action string) []statuspage.Component {
	verb, number, _ := strings.Cut(action, ".")
	if verb == "manual" {
		return append(list, statuspage.Component{})
	}
	i, err := strconv.Atoi(number)
	if err != nil {
		return list
	}
	switch {
	case i < 0 || i >= len(list):
		return list
	case verb == "remove":
		return slices.Delete(list, i, i+1)
	case verb == "up" && i > 0:
		list[i-1], list[i] = list[i], list[i-1]
	case verb == "down" && i < len(list)-1:
		list[i+1], list[i] = list[i], list[i+1]
	}
	return list
}

func decodePage(form ui.Form) statuspage.Spec {
	spec := statuspage.Spec{
		Slug:          form.Get("slug"),
		Title:         form.Get("title"),
		Description:   form.Get("description"),
		Accent:        form.Get("accent"),
		Timezone:      form.Get("timezone"),
		Access:        statuspage.Access(form.Get("access")),
		ResponseTimes: form.Has("response_times", "true"),
	}
	if spec.Access == statuspage.Password {
		spec.Password = form.Get("password")
	}
	for _, n := range fields.RowNumbers(form.Values, "links") {
		row := "links." + strconv.Itoa(n)
		link := statuspage.Link{Label: form.Get(row + ".label"), URL: form.Get(row + ".url")}
		if strings.TrimSpace(link.Label+link.URL) != "" {
			spec.Links = append(spec.Links, link)
		}
	}
	for _, n := range fields.RowNumbers(form.Values, "components") {
		row := "components." + strconv.Itoa(n)
		id, monitor, _ := strings.Cut(form.Get(row+".ids"), " ")
		spec.Components = append(spec.Components, statuspage.Component{
			ID:          idOf(id),
			MonitorID:   idOf(monitor),
			Name:        form.Get(row + ".name"),
			Group:       form.Get(row + ".group"),
			Description: form.Get(row + ".description"),
		})
	}
	for _, id := range idsOf(form.Values["add"]) {
		spec.Components = append(spec.Components, statuspage.Component{MonitorID: id})
	}
	return spec
}

func encodePage(spec *statuspage.Spec) ui.Form {
	form := ui.Form{Values: url.Values{
		"slug":           {spec.Slug},
		"title":          {spec.Title},
		"description":    {spec.Description},
		"accent":         {spec.Accent},
		"timezone":       {spec.Timezone},
		"access":         {string(spec.Access)},
		"password":       {spec.Password},
		"response_times": {strconv.FormatBool(spec.ResponseTimes)},
	}}
	for i, link := range spec.Links {
		form.Values.Set("links."+strconv.Itoa(i)+".label", link.Label)
		form.Values.Set("links."+strconv.Itoa(i)+".url", link.URL)
	}
	return form
}

// showEditor shows the errors of refused, unless that is nil.
func (h handlers) showEditor(c *fiber.Ctx, id uuid.UUID, spec statuspage.Spec, refused *ui.Form) error {
	monitors, err := h.StatusPages.MonitorChoices(c.UserContext(), web.Actor(c))
	if err != nil {
		return err
	}
	editor := views.Editor{ID: id, Form: encodePage(&spec), Components: spec.Components, Links: len(spec.Links), Monitors: monitors}
	if refused != nil {
		editor.Errors = refused.Errors
		editor.Message = refused.Message
	}
	c.Set(fiber.HeaderContentSecurityPolicy, c.GetRespHeader(fiber.HeaderContentSecurityPolicy)+"; frame-src 'self'")
	return web.Render(c, views.EditPage(editor))
}

// preview renders the page for the editor's iframe.
func (h handlers) preview(c *fiber.Ctx) error {
	spec := decodePage(web.Form(c))
	spec.Slug = "preview"
	spec.Password = ""
	if strings.TrimSpace(spec.Title) == "" {
		spec.Title = "Your status page"
	}
	if stored, err := h.StatusPages.Get(c.UserContext(), web.Actor(c), web.ID(c)); err == nil {
		keepUnedited(&spec, &stored.Spec)
	}
	spec.Components = slices.DeleteFunc(spec.Components, func(c statuspage.Component) bool { return c.Manual() && c.Name == "" })
	page, board, err := h.StatusPages.Preview(c.UserContext(), web.Actor(c), web.ID(c), spec)
	site := status.Site{Page: &page, Preview: true}
	if refusal := fault.As(err); refusal != nil {
		c.Set(fiber.HeaderContentSecurityPolicy, site.Policy("'self'"))
		return web.Render(c, status.Told(site, "No preview yet", ui.Sentence(refusal.Error())+".", ""))
	}
	if err != nil {
		return err
	}
	logo, err := h.StatusPages.Logo(c.UserContext(), &page)
	if err != nil {
		return err
	}
	site.Now = board.Now
	if len(logo) > 0 {
		site.LogoURL = "data:" + statuspages.LogoType(logo) + ";base64," + base64.StdEncoding.EncodeToString(logo)
	}
	c.Set(fiber.HeaderContentSecurityPolicy, site.Policy("'self'"))
	return web.Render(c, status.Front(status.Overview{Site: site, Board: board}))
}
