// Package demo fills a temporary instance with sample data and gives it loopback targets to check.
package demo

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"time"
)

// sample is one made-up service.
type sample struct {
	name, path, group, tag string
	// typical is its usual response time, and outages how many it had in the sample history.
	typical time.Duration
	outages int
	// A broken one fails now, and a slow one is degraded.
	broken, slow bool
}

var samples = []sample{
	{name: "Website", path: "/home", group: "Product", tag: "production", typical: 80 * time.Millisecond, outages: 1},
	{name: "Dashboard", path: "/app", group: "Product", tag: "production", typical: 140 * time.Millisecond, outages: 2},
	{name: "Checkout", path: "/checkout", group: "Product", tag: "production", typical: 210 * time.Millisecond, outages: 3},
	{name: "REST API", path: "/api/health", group: "Developers", tag: "production", typical: 45 * time.Millisecond, outages: 2},
	{name: "Documentation", path: "/docs", group: "Developers", tag: "production", typical: 60 * time.Millisecond},
	{name: "Search", path: "/search", tag: "internal", typical: 420 * time.Millisecond, outages: 4, slow: true},
	{name: "Staging", path: "/staging", tag: "internal", typical: 160 * time.Millisecond, outages: 7, broken: true},
}

// ServeTargets serves the sample services until ctx ends, and returns their URL.
func ServeTargets(ctx context.Context) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", fmt.Errorf("listen for the sample services: %w", err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /alerts", func(http.ResponseWriter, *http.Request) {})
	for _, s := range samples {
		mux.HandleFunc(s.path, func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(s.typical*4/5 + rand.N(s.typical/2))
			if s.broken {
				http.Error(w, `{"error": "sample outage: no healthy upstream"}`, http.StatusServiceUnavailable)
				return
			}
			_, _ = io.WriteString(w, `{"status": "ok"}`)
		})
	}
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 5 * time.Second}
	go func() { _ = server.Serve(listener) }()
	context.AfterFunc(ctx, func() { server.Close() })
	return "http://" + listener.Addr().String(), nil
}

// KeepPinging simulates a cron job that runs every half minute.
func KeepPinging(ctx context.Context, pingURL string) {
	for {
		for _, suffix := range []string{"/start", ""} {
			time.Sleep(time.Second + rand.N(time.Second))
			if resp, err := http.Get(pingURL + suffix); err == nil {
				resp.Body.Close()
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(27 * time.Second):
		}
	}
}
