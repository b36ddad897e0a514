package status

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/service/maintenance"
	"stillup/internal/service/statuspages"
)

// A page that nobody has asked for in this long has its snapshot dropped.
const keepIdle = 24 * time.Hour

// topicDropped notifies this process's streams that a page's snapshot is out of date.
const topicDropped db.Topic = "status page dropped"

// directory says which page an address leads to, so that a wrong one costs no query.
type directory struct {
	bySlug, byDomain map[string]*entry
	byWorkspace      map[uuid.UUID][]*entry
}

// entry is one page. Its snapshot is loaded on the first visit.
type entry struct {
	id, workspace uuid.UUID
	snapshot      cached[snapshot]
	timings       timings
}

func (s *Server) loadDirectory(ctx context.Context) (*directory, error) {
	rows, err := s.Store.PageAddresses(ctx)
	if err != nil {
		return nil, fmt.Errorf("read page addresses: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	known := map[uuid.UUID]*entry{}
	for _, e := range s.entries.bySlug {
		known[e.id] = e
		e.forgetIfIdle() // PostgreSQL has just responded, so the snapshot can be loaded again
	}
	d := &directory{bySlug: map[string]*entry{}, byDomain: map[string]*entry{}, byWorkspace: map[uuid.UUID][]*entry{}}
	for _, row := range rows {
		e := known[row.ID]
		if e == nil {
			e = s.newEntry(row.ID, row.WorkspaceID)
		}
		d.bySlug[row.Slug] = e
		d.byWorkspace[e.workspace] = append(d.byWorkspace[e.workspace], e)
		if row.DomainVerifiedAt != nil {
			d.byDomain[row.Domain] = e
		}
	}
	s.entries = d
	return d, nil
}

func (s *Server) newEntry(id, workspace uuid.UUID) *entry {
	e := &entry{id: id, workspace: workspace}
	e.snapshot.now = s.now
	e.snapshot.markStale = func(last *snapshot) *snapshot { return last.stale(s.now()) }
	e.snapshot.load = func(ctx context.Context) (*snapshot, error) {
		loaded, err := s.loadSnapshot(ctx, e)
		if err != nil {
			return nil, fmt.Errorf("load status page %s: %w", id, err)
		}
		return loaded, nil
	}
	return e
}

// forgetIfIdle uses the snapshot's age, because visits renew it even while PostgreSQL is unavailable.
func (e *entry) forgetIfIdle() {
	state := e.snapshot.state.Load()
	idle := state != nil && e.snapshot.now().Sub(state.at) > keepIdle
	if !idle {
		return
	}
	if !e.snapshot.state.CompareAndSwap(state, nil) {
		return // a visit has just renewed it
	}
	e.timings.mu.Lock()
	defer e.timings.mu.Unlock()
	e.timings.known = nil
	e.timings.askedAt = time.Time{}
}

// onChange invalidates the snapshots that a change affects.
func (s *Server) onChange(change db.Change) {
	switch change.Topic {
	case statuspages.TopicAddresses:
		s.directory.invalidate()
		return
	case db.TopicResync:
		s.directory.invalidate()
	case statuspages.Topic, maintenance.Topic, db.TopicStates, db.TopicMonitors:
	default:
		return
	}
	s.mu.Lock()
	all := s.entries
	s.mu.Unlock()
	if change.Topic == db.TopicResync {
		for _, e := range all.bySlug {
			s.invalidate(e)
		}
	}
	for _, e := range all.byWorkspace[change.Workspace] {
		if e.affectedBy(change) {
			s.invalidate(e)
		}
	}
}

func (s *Server) invalidate(e *entry) {
	e.snapshot.invalidate()
	s.hub.Publish(db.Change{Topic: topicDropped, Workspace: e.workspace, IDs: []uuid.UUID{e.id}})
}

func (e *entry) affectedBy(change db.Change) bool {
	if change.Topic == statuspages.Topic {
		return change.Touches(e.id)
	}
	// A snapshot that is being loaded may show different monitors from the cached one.
	state := e.snapshot.state.Load()
	if len(change.IDs) == 0 || state == nil || state.value == nil || state.changes != e.snapshot.changes.Load() {
		return true
	}
	for _, id := range change.IDs {
		if state.value.monitors[id] {
			return true
		}
	}
	return false
}
