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

// A page that nobody has asked for in this long gives up its copy.
const keepIdle = 24 * time.Hour

// topicDropped tells this process's streams about a page, once its copy is known to be out of date.
const topicDropped db.Topic = "status page dropped"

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
		return nil, fmt.Errorf("read page addresses: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	known := map[uuid.UUID]*entry{}
	for _, e := range s.entries.bySlug {
		known[e.id] = e
		e.forgetIfIdle() // here, PostgreSQL has just answered, so the copy can be made again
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
	e.copy.now, e.copy.outdated = s.now, func(last *snapshot) *snapshot { return last.outdated(s.now()) }
	e.copy.load = func(ctx context.Context) (*snapshot, error) { return s.loadSnapshot(ctx, e) }
	return e
}

// forgetIfIdle goes by the copy's age, since visits renew it, even those that find PostgreSQL away.
func (e *entry) forgetIfIdle() {
	if h := e.copy.held.Load(); h != nil && e.copy.now().Sub(h.at) > keepIdle && e.copy.held.CompareAndSwap(h, nil) {
		e.timings.mu.Lock()
		defer e.timings.mu.Unlock()
		e.timings.known = nil
		e.timings.askedAt = time.Time{}
	}
}

// notice drops the copies that a change concerns.
func (s *Server) notice(change db.Change) {
	switch change.Topic {
	case statuspages.TopicAddresses:
		s.directory.drop()
		return
	case db.TopicResync:
		s.directory.drop()
	case statuspages.Topic, maintenance.Topic, db.TopicStates, db.TopicMonitors:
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
	if change.Topic == statuspages.Topic {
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
