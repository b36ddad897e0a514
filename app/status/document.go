package status

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"hash/crc64"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"stillup/internal/domain/statuspage"
	views "stillup/views/status"
)

// Days, months and old incidents are many, so only this many of a page are kept.
const maxArchived = 32

// document is a response that is ready to send.
type document struct {
	contentType, policy, etag string
	plain, gzip               []byte
}

var checksums = crc64.MakeTable(crc64.ECMA)

func newDocument(contentType string, body []byte) *document {
	d := &document{contentType: contentType, plain: body, gzip: fasthttp.AppendGzipBytesLevel(nil, body, 3)}
	d.etag = `W/"` + strconv.FormatUint(crc64.Checksum(d.gzip, checksums), 36) + `"`
	return d
}

func rendered(contentType string, view templ.Component) (*document, error) {
	var out bytes.Buffer
	if err := view.Render(context.Background(), &out); err != nil {
		return nil, fmt.Errorf("render status page: %w", err)
	}
	return newDocument(contentType, out.Bytes()), nil
}

func htmlDocument(site views.Site, view templ.Component) (*document, error) {
	d, err := rendered(fiber.MIMETextHTMLCharsetUTF8, view)
	if err != nil {
		return nil, err
	}
	d.policy = site.Policy("'none'")
	return d, nil
}

func jsonDocument[T any](value T) (*document, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("encode status page JSON: %w", err)
	}
	return newDocument(fiber.MIMEApplicationJSONCharsetUTF8, body), nil
}

type documentKey struct{ base, name string }

// documents builds each document once, however many visitors request it at the same time.
type documents struct {
	made     sync.Map
	archived atomic.Int32
}

func (d *documents) get(key documentKey, archive bool, build func() (*document, error)) (*document, error) {
	once, known := d.made.Load(key)
	if !known {
		if archive && d.archived.Add(1) > maxArchived {
			return build()
		}
		once, _ = d.made.LoadOrStore(key, sync.OnceValues(build))
	}
	doc, err := once.(func() (*document, error))()
	if err != nil {
		d.made.Delete(key)
	}
	return doc, err
}

// serve sends the named document, and builds it first if this snapshot has not built it yet.
func (v visit) serve(name string, build func() (*document, error)) error {
	return v.sendCached(name, false, build)
}

// sendCached makes HTTP caches revalidate every time, so that an edit is visible immediately.
func (v visit) sendCached(name string, archive bool, build func() (*document, error)) error {
	d, err := v.documents.get(documentKey{base: v.base, name: name}, archive, build)
	if err != nil {
		return err
	}
	header := &v.c.Response().Header
	header.Set(fiber.HeaderETag, d.etag)
	if v.page.Access.Open() {
		header.Set(fiber.HeaderCacheControl, "no-cache")
		header.Set(fiber.HeaderAccessControlAllowOrigin, "*")
	} else {
		header.Set(fiber.HeaderCacheControl, "private, no-cache")
	}
	if v.page.Access != statuspage.Public {
		header.Set("X-Robots-Tag", "noindex")
	}
	if !v.staleAt.IsZero() {
		header.Set(fiber.HeaderAge, strconv.Itoa(int(max(v.now().Sub(v.board.Now).Seconds(), 0))))
	}
	if string(v.c.Request().Header.Peek(fiber.HeaderIfNoneMatch)) == d.etag {
		v.c.Status(fiber.StatusNotModified)
	}
	return d.send(v.c)
}

func (d *document) send(c *fiber.Ctx) error {
	header := &c.Response().Header
	header.SetContentType(d.contentType)
	header.Set(fiber.HeaderVary, fiber.HeaderAcceptEncoding)
	// A 304 carries it too: browsers would otherwise put the default policy on their copy.
	if d.policy != "" {
		header.Set(fiber.HeaderContentSecurityPolicy, d.policy)
	}
	if c.Request().Header.HasAcceptEncoding("gzip") {
		header.SetContentEncoding("gzip")
		c.Response().SetBodyRaw(d.gzip)
	} else {
		c.Response().SetBodyRaw(d.plain)
	}
	return nil
}

// sendFresh sends a view that is for this visitor alone.
func sendFresh(c *fiber.Ctx, site views.Site, view templ.Component) error {
	c.Set(fiber.HeaderContentType, fiber.MIMETextHTMLCharsetUTF8)
	c.Set(fiber.HeaderContentSecurityPolicy, site.Policy("'none'"))
	c.Set(fiber.HeaderCacheControl, "no-store")
	return view.Render(context.Background(), c)
}
