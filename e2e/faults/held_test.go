//go:build linux

package faults

import (
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"stillup/internal/testenv/inbox"
	"stillup/internal/testenv/instance"
	"stillup/internal/testenv/rig"
)

// gate stands before the webhook receiver. While it is shut, a request hangs and never arrives.
type gate struct {
	url  string
	shut atomic.Bool
	// held is the id of an alert that hangs now.
	held atomic.Pointer[string]
}

func startGate(t *testing.T, receiver string) *gate {
	g := &gate{}
	onward := httputil.NewSingleHostReverseProxy(rig.Must(url.Parse(receiver)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !g.shut.Load() {
			onward.ServeHTTP(w, r)
			return
		}
		id := new(r.Header.Get("webhook-id"))
		g.held.Store(id)
		defer g.held.CompareAndSwap(id, nil)
		_, _ = io.Copy(io.Discard, r.Body) // or the sender's leaving would go unnoticed
		<-r.Context().Done()
	}))
	t.Cleanup(server.Close)
	g.url = server.URL
	return g
}

// killTheSender wants the same alert to arrive from another worker. It needs the gate shut before the outages begin.
func killTheSender(c *cluster, _ *rand.Rand, _ func()) {
	var id *string
	var sender *member
	instance.Eventually(c.t, "a worker to hold an alert", func() bool {
		id = c.gate.held.Load()
		sender = c.longestSender()
		return id != nil && sender != nil
	})
	sender.Kill()
	killed := time.Now()
	c.gate.shut.Store(false)
	instance.Eventually(c.t, "the alert that was held", func() bool {
		return slices.ContainsFunc(c.hooks.All(), func(hook inbox.Hook) bool { return hook.ID == *id })
	})
	heldAlertLeaves.worst = max(heldAlertLeaves.worst, time.Since(killed))
	c.start(sender)
}

// longestSender is the live worker with the oldest running notify job. Those that find the channel taken end at once.
func (c *cluster) longestSender() *member {
	var workers []string
	_ = c.store.Pool.QueryRow(c.t.Context(), `SELECT array_agg(attempted_by[cardinality(attempted_by)] ORDER BY attempted_at) FROM river_job
		WHERE kind = 'notify' AND state = 'running' AND attempted_at < now() - interval '0.5 seconds'`).Scan(&workers)
	for _, id := range workers {
		for _, m := range c.members {
			if strings.Contains(m.Log(), id) {
				return m
			}
		}
	}
	return nil
}
