package status

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/fault"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/pages"
)

const (
	// Uptime and the clock move without any change being announced.
	maxAge = 30 * time.Second
	// A visitor waits this long for PostgreSQL before getting the last good copy.
	patience    = 2 * time.Second
	loadTimeout = 15 * time.Second
	retryEvery  = 2 * time.Second
)

// topicDropped tells this process's streams about a page, once its copy is known to be out of date.
const topicDropped db.Topic = "status page dropped"

// cached is a value from PostgreSQL that is read again after a change, and kept when that fails.
type cached[T any] struct {
	load func(context.Context) (*T, error)
	// outdated may make a copy that says its age.
	outdated func(*T) *T
	now      func() time.Time

	changes atomic.Int64
	held    atomic.Pointer[holding[T]]

	mu      sync.Mutex
	loading chan struct{} // closed when the load under way ends
}

type holding[T any] struct {
	value   *T
	err     error // why value is nil
	failed  bool
	changes int64
	at      time.Time
}

func (c *cached[T]) drop() { c.changes.Add(1) }

func (c *cached[T]) get() (*T, error) {
	wanted := c.changes.Load()
	for {
		h := c.held.Load()
		if h != nil && h.changes >= wanted {
			age := c.now().Sub(h.at).Abs()
			if !h.failed && age < maxAge || h.failed && age < retryEvery {
				return h.value, h.err
			}
			// Nobody waits for a database that is known to be away, or for a refresh that only the clock asks for.
			if h.value != nil && (h.failed || age < 2*maxAge) {
				c.start()
				return h.value, nil
			}
		}
		if h == nil || h.value == nil {
			<-c.start()
			continue
		}
		select {
		case <-c.start():
		case <-time.After(patience):
			c.held.CompareAndSwap(h, c.failure(h, wanted, nil))
		}
	}
}

// start has one load serve all who wait.
func (c *cached[T]) start() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.loading == nil {
		c.loading = make(chan struct{})
		go c.refresh()
	}
	return c.loading
}

func (c *cached[T]) refresh() {
	ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
	defer cancel()
	changes := c.changes.Load()
	value, err := c.load(ctx)
	switch {
	case err == nil:
		c.held.Store(&holding[T]{value: value, changes: changes, at: c.now()})
	case fault.Is(err, fault.CodeNotFound):
		c.held.Store(&holding[T]{err: err, changes: changes, at: c.now()})
	default:
		if last := c.held.Load(); last == nil || !last.failed {
			slog.Warn("could not bring a status page up to date", "error", err)
		}
		c.held.Store(c.failure(c.held.Load(), changes, err))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.loading)
	c.loading = nil
}

func (c *cached[T]) failure(last *holding[T], changes int64, err error) *holding[T] {
	h := &holding[T]{failed: true, err: err, changes: changes, at: c.now()}
	if last != nil && last.value != nil {
		h.value, h.err = c.outdated(last.value), nil
	}
	return h
}

// directory says which page an address leads to, so that a wrong one costs no query.
type directory struct {
	bySlug, byDomain map[string]*entry
	byWorkspace      map[uuid.UUID][]*entry
}

// entry is one page. Its copy is made at the first visit.
type entry struct {
	id, workspace uuid.UUID
	copy          cached[snapshot]
	timings       timings
}

func (s *Server) loadDirectory(ctx context.Context) (*directory, error) {
	rows, err := s.Store.PageAddresses(ctx)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	known := map[uuid.UUID]*entry{}
	for _, e := range s.entries.bySlug {
		known[e.id] = e
	}
	d := &directory{bySlug: map[string]*entry{}, byDomain: map[string]*entry{}, byWorkspace: map[uuid.UUID][]*entry{}}
	for _, row := range rows {
		e := known[row.ID]
		if e == nil {
			e = s.newEntry(row.ID, row.WorkspaceID)
		}
		d.bySlug[row.Slug], d.byWorkspace[e.workspace] = e, append(d.byWorkspace[e.workspace], e)
		if row.DomainVerifiedAt != nil {
			d.byDomain[row.Domain] = e
		}
	}
	s.entries = d
	return d, nil
}

func (s *Server) newEntry(id, workspace uuid.UUID) *entry {
	e := &entry{id: id, workspace: workspace}
	e.copy.now, e.copy.outdated = s.now, func(last *snapshot) *snapshot { return last.outdated(s.now()) }
	e.copy.load = func(ctx context.Context) (*snapshot, error) { return s.loadSnapshot(ctx, e) }
	return e
}

// notice drops the copies that a change concerns.
func (s *Server) notice(change db.Change) {
	switch change.Topic {
	case pages.TopicAddresses:
		s.directory.drop()
		return
	case db.TopicResync:
		s.directory.drop()
	case pages.Topic, maintenance.Topic, db.TopicStates, db.TopicMonitors:
	default:
		return
	}
	s.mu.Lock()
	all := s.entries
	s.mu.Unlock()
	if change.Topic == db.TopicResync {
		for _, e := range all.bySlug {
			s.dropCopy(e)
		}
	}
	for _, e := range all.byWorkspace[change.Workspace] {
		if e.concerns(change) {
			s.dropCopy(e)
		}
	}
}

func (s *Server) dropCopy(e *entry) {
	e.copy.drop()
	s.hub.Publish(db.Change{Topic: topicDropped, Workspace: e.workspace, IDs: []uuid.UUID{e.id}})
}

func (e *entry) concerns(change db.Change) bool {
	if change.Topic == pages.Topic {
		return change.Touches(e.id)
	}
	// A copy that is being made may show other monitors than the one that is held.
	h := e.copy.held.Load()
	if len(change.IDs) == 0 || h == nil || h.value == nil || h.changes != e.copy.changes.Load() {
		return true
	}
	for _, id := range change.IDs {
		if h.value.monitors[id] {
			return true
		}
	}
	return false
}
