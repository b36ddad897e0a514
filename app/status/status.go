// Package status serves the public status pages, from snapshots that are invalidated
// when something changes and kept while PostgreSQL is unavailable.
package status

import (
	"bytes"
	"context"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"

	"stillup/app/live"
	"stillup/app/web"
	"stillup/db"
	"stillup/internal/domain/statuspage"
	"stillup/internal/email"
	"stillup/internal/service/accounts"
	"stillup/internal/service/statuspages"
	"stillup/internal/service/subscribers"
	"stillup/static"
)

const (
	prefix         = "/status/"
	requestTimeout = 15 * time.Second
	// Reads of the archive take at most this many connections, whoever crawls it.
	archiveReaders = 2
)

// Services is what the handlers of this package use.
type Services struct {
	Accounts    *accounts.Service
	Email       *email.Sender
	StatusPages *statuspages.Service
	Store       *db.Store
	Subscribers *subscribers.Service
	PublicURL   string
	HTTPS       bool
}

// Server serves the status pages of one process.
type Server struct {
	Services
	hub       *live.Hub
	sessions  *web.Pages
	ownHost   []byte
	directory cached[directory]
	archive   chan struct{}

	mu      sync.Mutex
	entries *directory
}

// Mount adds the routes. It must come before all others, since it takes every request to a custom domain.
func Mount(router *fiber.App, sessions *web.Pages, hub *live.Hub, services Services) *Server {
	s := &Server{
		Services: services,
		hub:      hub,
		sessions: sessions,
		archive:  make(chan struct{}, archiveReaders),
		entries:  &directory{},
	}
	if own, err := url.Parse(services.PublicURL); err == nil {
		s.ownHost = []byte(own.Host)
	}
	s.directory.load = s.loadDirectory
	s.directory.now = s.now
	s.directory.markStale = func(d *directory) *directory { return d }
	unsubscribe := services.Store.Changes.Subscribe(s.onChange)
	router.Hooks().OnShutdown(func() error {
		unsubscribe()
		return nil
	})

	router.Use(s.routeByHost)
	router.Get(prefix+"*", s.routeBySlug)
	router.Post(prefix+"*", s.routeBySlug)
	router.Get("/status-domains/check", s.checkDomain)
	router.Get(subscribers.ConfirmPath+":token", withTimeout(s.askToConfirm))
	router.Post(subscribers.ConfirmPath+":token", withTimeout(s.confirm))
	router.Get(subscribers.UnsubscribePath+":token", withTimeout(s.askToUnsubscribe))
	router.Post(subscribers.UnsubscribePath+":token", withTimeout(s.unsubscribe))
	return s
}

func (s *Server) now() time.Time { return s.Store.Now() }

func withTimeout(handle func(context.Context, *fiber.Ctx) error) fiber.Handler {
	return func(c *fiber.Ctx) error {
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
		defer cancel()
		return handle(ctx, c)
	}
}

// routeByHost costs a request to the instance's own host one comparison.
func (s *Server) routeByHost(c *fiber.Ctx) error {
	host := c.Request().URI().Host()
	if bytes.Equal(host, s.ownHost) {
		return c.Next()
	}
	e := s.byDomain(string(host))
	if e == nil {
		return c.Next()
	}
	path := c.Path()
	file, underStatic := strings.CutPrefix(path, static.Prefix)
	isAsset := underStatic && !strings.Contains(file, "/") && static.Find(file) != nil
	if isAsset {
		return c.Next()
	}
	return s.route(c, e, "", path)
}

func (s *Server) byDomain(host string) *entry {
	host, _, _ = strings.Cut(host, ":")
	_, err := netip.ParseAddr(host)
	isIP := err == nil
	if isIP || !strings.Contains(host, ".") {
		return nil
	}
	d, err := s.directory.get()
	if err != nil {
		return nil
	}
	return d.byDomain[strings.TrimSuffix(strings.ToLower(host), ".")]
}

// Serves reports whether the host is a page's verified domain.
func (s *Server) Serves(_ context.Context, host string) bool { return s.byDomain(host) != nil }

// checkDomain responds to a proxy that gets certificates on demand, such as Caddy.
func (s *Server) checkDomain(c *fiber.Ctx) error {
	if s.byDomain(c.Query("domain")) == nil {
		return fiber.ErrNotFound
	}
	return c.SendStatus(fiber.StatusOK)
}

func (s *Server) routeBySlug(c *fiber.Ctx) error {
	d, err := s.directory.get()
	if err != nil {
		return err
	}
	path := c.Path()
	slug, _, _ := strings.Cut(path[min(len(prefix), len(path)):], "/")
	e := d.bySlug[strings.ToLower(slug)]
	if e == nil {
		return fiber.ErrNotFound
	}
	end := len(prefix) + len(slug)
	return s.route(c, e, strings.ToLower(path[:end]), path[end:])
}

// visit is one request to a status page.
type visit struct {
	*Server
	*snapshot
	c     *fiber.Ctx
	entry *entry
	// base is the page's path; it is empty on a custom domain.
	base string
}

// route is the one way to a page's content, so its access rule covers all of it.
func (s *Server) route(c *fiber.Ctx, e *entry, base, path string) error {
	current, err := e.snapshot.get()
	if err != nil {
		return err
	}
	v := visit{Server: s, snapshot: current, c: c, entry: e, base: base}
	path = strings.TrimSuffix(path, "/")
	posted := c.Method() == fiber.MethodPost
	switch {
	case !posted && c.Method() != fiber.MethodGet && c.Method() != fiber.MethodHead:
		return fiber.ErrMethodNotAllowed
	case posted && c.Get("Sec-Fetch-Site") == "cross-site":
		return fiber.ErrForbidden
	case posted && path == "/unlock" && v.page.Access == statuspage.Password:
		return withTimeout(v.unlock)(c)
	}
	if !v.page.Access.Open() {
		admitted, err := v.admit(path)
		if err != nil {
			return err
		}
		if !admitted {
			return nil
		}
	}
	if !posted {
		return v.show(path)
	}
	if path == "/subscribe" {
		return withTimeout(v.subscribe)(c)
	}
	return fiber.ErrNotFound
}

func (v visit) show(path string) error {
	switch path {
	case "":
		if day := v.c.Query("day"); day != "" {
			return v.day(day)
		}
		return v.serve(path, v.front)
	case "/events":
		return v.stream()
	case "/history":
		return v.month(v.c.Query("month"))
	case "/subscribe":
		return v.serve(path, v.subscribeForm)
	case "/history.atom", "/history.rss":
		return v.serve(path, func() (*document, error) { return v.feed(path) })
	case "/maintenance.ics":
		return v.serve(path, v.calendar)
	case "/badge.svg", "/badge.json":
		return v.badge(path)
	case "/widget":
		return v.serve(path, v.widget)
	case "/logo":
		return v.serve(path, v.logoImage)
	}
	if id, found := strings.CutPrefix(path, "/incidents/"); found {
		return v.incident(id)
	}
	if name, found := strings.CutPrefix(path, "/api/v2/"); found {
		return v.serve(path, func() (*document, error) { return v.statuspageJSON(name) })
	}
	return fiber.ErrNotFound
}
