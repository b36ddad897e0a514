// Package app is the HTTP server. Each audience has a package of its own below it.
package app

import (
	"context"
	"net"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/recover"
	"github.com/valyala/fasthttp"

	"stillup/app/live"
	"stillup/app/status"
	"stillup/app/web"
	"stillup/internal/config"
	"stillup/internal/service"
)

const (
	maxBodyBytes   = 4 << 20
	maxHeaderBytes = 16 << 10 // browsers also send the cookies of other apps on the same host
	// An idle connection keeps its buffers unless they are larger.
	maxKeptBytes = 256 << 10
)

func init() { fasthttp.SetBodySizePoolLimit(maxKeptBytes, maxKeptBytes) }

// Server serves every route.
type Server struct {
	// Fiber takes the routes that need no session.
	Fiber *fiber.App
	// Pages takes the routes of signed-in people.
	Pages *web.Pages
	// Live feeds the event streams.
	Live *live.Hub
	// Status serves the public status pages.
	Status *status.Server
}

// New builds the server. Pages are live only while services.Store.Changes runs.
func New(cfg config.Config, services *service.Services) *Server {
	s := &Server{Live: live.NewHub(services.Store.Changes)}
	timeout := time.Duration(cfg.ClientTimeoutSeconds) * time.Second
	router := fiber.New(fiber.Config{
		Immutable:      true,
		BodyLimit:      maxBodyBytes,
		ReadBufferSize: maxHeaderBytes,
		ReadTimeout:    timeout,
		WriteTimeout:   2 * timeout,
		// Longer than most proxies keep a connection, so that they close first and lose no request.
		IdleTimeout:                  4 * timeout,
		StreamRequestBody:            true,
		DisableStartupMessage:        true,
		DisablePreParseMultipartForm: true,
		// With no proxy listed here Fiber trusts no forwarding header; web.ClientAddress handles them.
		EnableTrustedProxyCheck: true,
		ErrorHandler:            s.handleError,
	})
	router.Use(recover.New(recover.Config{EnableStackTrace: true, StackTraceHandler: logPanic}), securityHeaders(cfg.HTTPS()))
	waiting := newConnections(maxWaitingConnections)
	router.Server().ConnState = waiting.changed
	router.Use(newBodyReader().read, waiting.protect)
	router.Use([]string{"/v1/config", "/imports/preview"}, newParseLimiter().forFiles)
	router.Use([]string{"/v1", "/api"}, newParseLimiter().forJSON)
	if len(cfg.TrustedProxies) > 0 {
		router.Use(web.Proxies(cfg.TrustedProxies).Trust)
	}
	s.Fiber = router
	s.Pages = web.NewPages(router, services.Accounts, cfg.HTTPS())
	s.mount(services)
	return s
}

// Listen serves on listener until Shutdown.
func (s *Server) Listen(listener net.Listener) error { return s.Fiber.Listener(listener) }

// Shutdown ends the streams, then waits for requests in flight until ctx ends.
func (s *Server) Shutdown(ctx context.Context) error {
	s.Live.Close()
	return s.Fiber.ShutdownWithContext(ctx)
}
