package app

import (
	"context"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/klauspost/compress/gzip"
	"github.com/prometheus/common/expfmt"

	"stillup/app/web"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/accounts"
	"stillup/internal/service/prometheus"
)

const scrapeTimeout = 30 * time.Second

type scrapeFunc func(ctx context.Context, who actor.Actor, tag string) (prometheus.Scrape, error)

func mountMetrics(router fiber.Router, auth *accounts.Service, exporter *prometheus.Service) {
	instance := func(ctx context.Context, who actor.Actor, _ string) (prometheus.Scrape, error) {
		return exporter.Instance(ctx, who)
	}
	router.Get("/metrics", serveScrape(auth, exporter.Workspace))
	router.Get("/metrics/instance", serveScrape(auth, instance))
}

func serveScrape(auth *accounts.Service, read scrapeFunc) fiber.Handler {
	return func(c *fiber.Ctx) error {
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		who, err := auth.Authenticate(ctx, scrapeKey(c.Get(fiber.HeaderAuthorization)))
		if err != nil {
			if fault.Is(err, fault.CodeUnauthorized) {
				c.Set(fiber.HeaderWWWAuthenticate, `Basic realm="An API key as the password"`)
			}
			return err
		}
		scrape, err := read(ctx, who, c.Query("tag"))
		if err != nil {
			return err
		}
		c.Set(fiber.HeaderContentType, string(expfmt.NewFormat(expfmt.TypeTextPlain)))
		c.Set(fiber.HeaderCacheControl, "no-store")
		if !c.Request().Header.HasAcceptEncoding("gzip") {
			return web.Stream(c, scrape.Write)
		}
		c.Set(fiber.HeaderContentEncoding, "gzip")
		return web.Stream(c, func(w io.Writer) error {
			zipped, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
			if err := scrape.Write(zipped); err != nil {
				return err
			}
			return zipped.Close()
		})
	}
}

// scrapeKey also accepts the key as a password, which is how Uptime Kuma is scraped.
func scrapeKey(authorization string) string {
	request := http.Request{Header: http.Header{fiber.HeaderAuthorization: {authorization}}}
	if _, password, ok := request.BasicAuth(); ok {
		return password
	}
	scheme, key, _ := strings.Cut(strings.TrimSpace(authorization), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return key
	}
	return ""
}
