// Package live turns the database's changes into server-sent event streams.
// Streams that show the same thing share one feed, so an event is made once
// however many people watch.
package live

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/wake"
)

const (
	maxStreams    = 20_000
	renderTimeout = 10 * time.Second
	renderRetry   = 2 * time.Second
)

// Feed describes what a stream carries.
type Feed struct {
	// Key is the same for all streams that get the same events, and differs for all others.
	Key       string
	Workspace uuid.UUID
	// Delay says how soon after the previous event this change deserves a new one,
	// or false if it does not concern the feed. It must not block.
	Delay func(db.Change) (time.Duration, bool)
	// Render makes the event that holds the current state. It outlives the request,
	// so it must not touch the fiber.Ctx. When nil, the event is a bare "changed".
	Render func(context.Context) (Event, error)
}

// Event is one server-sent event.
type Event struct{ Name, Data string }

var lineBreaks = strings.NewReplacer("\r\n", "\ndata: ", "\r", "\ndata: ", "\n", "\ndata: ")

func (e Event) encode() []byte {
	return []byte("event: " + e.Name + "\ndata: " + lineBreaks.Replace(e.Data) + "\n\n")
}

// Hub is the streams of one process.
type Hub struct {
	ctx         context.Context
	cancel      context.CancelFunc
	unsubscribe func()
	streams     atomic.Int64
	shares      shares

	mu    sync.Mutex
	feeds map[uuid.UUID]map[string]*feed
}

type feed struct {
	Feed
	stop context.CancelFunc
	wake wake.Signal

	// The hub's lock guards the rest.
	clients map[chan []byte]struct{}
	latest  []byte
	sentAt  time.Time
	dueAt   time.Time // zero while nothing is out of date
}

// NewHub listens to changes until Close.
func NewHub(changes *db.Changes) *Hub {
	h := &Hub{feeds: map[uuid.UUID]map[string]*feed{}}
	h.ctx, h.cancel = context.WithCancel(context.Background())
	h.unsubscribe = changes.Subscribe(h.Publish)
	return h
}

// Close ends every stream.
func (h *Hub) Close() {
	h.unsubscribe()
	h.cancel()
}

// Publish notifies this process's feeds of a change. A change without a workspace reaches them all.
func (h *Hub) Publish(change db.Change) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if change.Workspace != uuid.Nil {
		offer(h.feeds[change.Workspace], change)
		return
	}
	for _, feeds := range h.feeds {
		offer(feeds, change)
	}
}

func offer(feeds map[string]*feed, change db.Change) {
	for _, f := range feeds {
		if change.Topic == db.TopicResync {
			f.schedule(0)
		} else if delay, concerned := f.Delay(change); concerned {
			f.schedule(delay)
		}
	}
}

// schedule brings the next event forward; changes until then share it.
func (f *feed) schedule(delay time.Duration) {
	due := f.sentAt.Add(delay)
	if f.dueAt.IsZero() || due.Before(f.dueAt) {
		f.dueAt = due
		f.wake.Notify()
	}
}

// join returns a channel that always holds the newest event not yet taken, starting with the current state.
func (h *Hub) join(spec Feed) (events <-chan []byte, leave func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	f := h.feeds[spec.Workspace][spec.Key]
	if f == nil {
		f = h.open(spec)
	}
	client := make(chan []byte, 1)
	if f.latest != nil {
		client <- f.latest
	}
	f.clients[client] = struct{}{}
	return client, func() { h.leave(f, client) }
}

func (h *Hub) open(spec Feed) *feed {
	ctx, stop := context.WithCancel(h.ctx)
	f := &feed{Feed: spec, stop: stop, wake: wake.New(), clients: map[chan []byte]struct{}{}, sentAt: time.Now()}
	if h.feeds[f.Workspace] == nil {
		h.feeds[f.Workspace] = map[string]*feed{}
	}
	h.feeds[f.Workspace][f.Key] = f
	f.schedule(0)
	go h.run(ctx, f)
	return f
}

func (h *Hub) leave(f *feed, client chan []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(f.clients, client)
	if len(f.clients) > 0 {
		return
	}
	f.stop()
	delete(h.feeds[f.Workspace], f.Key)
	if len(h.feeds[f.Workspace]) == 0 {
		delete(h.feeds, f.Workspace)
	}
}

func (h *Hub) run(ctx context.Context, f *feed) {
	var due <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.wake:
			h.mu.Lock()
			if !f.dueAt.IsZero() {
				due = time.After(time.Until(f.dueAt))
			}
			h.mu.Unlock()
		case <-due:
			h.broadcast(ctx, f)
		}
	}
}

func (h *Hub) broadcast(ctx context.Context, f *feed) {
	// Cleared before rendering, so that a change made meanwhile gets an event of its own.
	h.mu.Lock()
	f.dueAt = time.Time{}
	f.sentAt = time.Now()
	h.mu.Unlock()

	event, err := f.render(ctx)

	h.mu.Lock()
	defer h.mu.Unlock()
	if err != nil {
		slog.Debug("failed to render a live feed", "feed", f.Key, "workspace_id", f.Workspace, "error", err)
		f.schedule(renderRetry)
		return
	}
	f.latest = event
	for client := range f.clients {
		select {
		case <-client: // an event that was not taken is out of date now
		default:
		}
		client <- event
	}
}

func (f *feed) render(ctx context.Context) ([]byte, error) {
	if f.Render == nil {
		return Event{Name: "changed", Data: "-"}.encode(), nil
	}
	ctx, cancel := context.WithTimeout(ctx, renderTimeout)
	defer cancel()
	event, err := f.Render(ctx)
	if err != nil {
		return nil, err
	}
	return event.encode(), nil
}
