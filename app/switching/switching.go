// Package switching serves the pages that import another product's file.
package switching

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/fault"
	"stillup/internal/service/imports"
	views "stillup/views/switching"
	"stillup/views/ui"
)

type handlers struct {
	imports *imports.Service
	url     string
}

// Mount adds the routes.
func Mount(pages *web.Pages, service *imports.Service, publicURL string) {
	h := handlers{imports: service, url: publicURL}
	pages.Get("/imports", h.form)
	pages.Post("/imports/preview", h.preview)
	pages.Get("/imports/:id", h.upload)
	pages.Post("/imports/:id/start", h.start)
}

func (h handlers) form(c *fiber.Ctx) error {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return err
	}
	return web.Render(c, views.Form(ui.Form{}, h.url))
}

func (h handlers) preview(c *fiber.Ctx) error {
	if err := web.Actor(c).Require(actor.Member); err != nil {
		return err
	}
	form := web.Form(c)
	id, err := h.read(c, form)
	if web.Refused(c, &form, err) {
		return web.Render(c, views.Form(form, h.url))
	}
	if err != nil {
		return err
	}
	return web.Redirect(c, "/imports/"+id.String())
}

func (h handlers) read(c *fiber.Ctx, form ui.Form) (uuid.UUID, error) {
	options := importer.Options{Timezone: form.Get("timezone"), Encoding: form.Get("encoding")}
	var chosen []*multipart.FileHeader
	if sent, err := c.MultipartForm(); err == nil {
		chosen = sent.File["file"]
	}
	var name string
	var file importer.File
	for _, header := range chosen {
		content, err := contentOf(header)
		switch {
		case err != nil:
			return uuid.Nil, err
		case len(chosen) == 2 && options.WAL == nil && strings.HasSuffix(header.Filename, "-wal"):
			options.WAL = content
		case file != nil:
			return uuid.Nil, fault.Invalid("file", "must be a single file, or kuma.db with its kuma.db-wal")
		default:
			name = header.Filename
			file = content
		}
	}
	pasted := strings.TrimSpace(form.Get("text"))
	switch {
	case file != nil && pasted != "":
		return uuid.Nil, fault.Invalid("file", "cannot be combined with pasted text; use one or the other")
	case file == nil && pasted == "":
		return uuid.Nil, fault.Invalid("file", "is required, unless you paste its text")
	case file == nil:
		name = "Pasted text"
		file = strings.NewReader(form.Get("text"))
	}
	return h.imports.Preview(c.UserContext(), web.Actor(c), name, file, options)
}

func contentOf(header *multipart.FileHeader) (importer.File, error) {
	file, err := header.Open()
	if err != nil {
		return nil, fmt.Errorf("open uploaded file: %w", err)
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(file)
	if err != nil {
		return nil, fmt.Errorf("read uploaded file: %w", err)
	}
	return bytes.NewReader(content), nil
}

func (h handlers) upload(c *fiber.Ctx) error {
	upload, err := h.imports.Upload(c.UserContext(), web.Actor(c), web.ID(c))
	if err != nil {
		return err
	}
	if upload.Running() {
		return web.Render(c, views.Progress(upload))
	}
	if web.Partial(c) {
		return web.Redirect(c, c.Path())
	}
	return web.Render(c, views.Report(views.Page(upload, c.QueryInt("page", 1))))
}

func (h handlers) start(c *fiber.Ctx) error {
	if err := h.imports.Start(c.UserContext(), web.Actor(c), web.ID(c)); err != nil {
		return err
	}
	return web.Redirect(c, "/imports/"+web.ID(c).String())
}
