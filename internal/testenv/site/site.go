// Package site is a loopback web site that a test can break and fix.
package site

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

// Site responds with 200 "ready", or 503 while broken.
type Site struct {
	URL    string
	broken atomic.Bool
	hits   atomic.Int64
}

// Start serves until the test ends.
func Start(t testing.TB) *Site {
	s := &Site{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		s.hits.Add(1)
		if s.broken.Load() {
			http.Error(w, "the database is on fire", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ready")
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

// Break makes every request fail.
func (s *Site) Break() { s.broken.Store(true) }

// Fix undoes Break.
func (s *Site) Fix() { s.broken.Store(false) }

// Hits counts the requests so far.
func (s *Site) Hits() int { return int(s.hits.Load()) }
