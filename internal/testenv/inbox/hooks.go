// Package inbox receives what Stillup sends: webhooks and email, on loopback.
package inbox

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"time"

	"stillup/internal/testenv/instance"
)

// Hook is one webhook that was accepted.
type Hook struct {
	Type string `json:"type"`
	Data struct {
		Monitor  struct{ ID, Name string }
		Incident struct {
			ID         string
			StartedAt  time.Time `json:"started_at"`
			ResolvedAt time.Time `json:"resolved_at"`
		}
		Title, Cause, Reason string
		Locations            []string
	} `json:"data"`

	ID     string      `json:"-"`
	At     time.Time   `json:"-"`
	Header http.Header `json:"-"`
	Body   []byte      `json:"-"`
}

// Hooks is a webhook receiver.
type Hooks struct {
	URL string
	t   instance.T

	mu       sync.Mutex
	status   int
	accepted []Hook
	refused  []Hook
}

// StartHooks serves until the test ends.
func StartHooks(t instance.T) *Hooks {
	h := &Hooks{t: t, status: http.StatusNoContent}
	server := httptest.NewServer(http.HandlerFunc(h.receive))
	t.Cleanup(server.Close)
	h.URL = server.URL
	return h
}

func (h *Hooks) receive(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	hook := Hook{ID: r.Header.Get("webhook-id"), At: time.Now(), Header: r.Header, Body: body}
	if json.Unmarshal(body, &hook) != nil {
		http.Error(w, "not JSON", http.StatusBadRequest)
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.status/100 == 2 {
		h.accepted = append(h.accepted, hook)
	} else {
		h.refused = append(h.refused, hook)
	}
	w.WriteHeader(h.status)
}

// RespondWith sets the status of later responses.
func (h *Hooks) RespondWith(status int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.status = status
}

// All lists the accepted webhooks in order of arrival.
func (h *Hooks) All() []Hook {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.accepted)
}

// Refused lists those that received an error response.
func (h *Hooks) Refused() []Hook {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.refused)
}

// Types lists the type of each accepted webhook.
func (h *Hooks) Types() (types []string) {
	for _, hook := range h.All() {
		types = append(types, hook.Type)
	}
	return types
}

// Await waits for the last of the given types, and fails unless exactly these have arrived, in this order.
func (h *Hooks) Await(types ...string) []Hook {
	h.t.Helper()
	instance.Eventually(h.t, "the webhook "+types[len(types)-1], func() bool { return len(h.All()) >= len(types) })
	if got := h.Types(); !slices.Equal(got, types) {
		h.t.Fatalf("got webhooks %v, want %v", got, types)
	}
	return h.All()
}
