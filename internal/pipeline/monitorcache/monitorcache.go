// Package monitorcache keeps monitors' settings in memory, so that a steady check
// reads nothing from the database.
package monitorcache

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/throttle"
	"stillup/internal/netguard"
	"stillup/internal/pipeline/checker"
)

// Entry is one version of a monitor's settings. A cached entry is shared and read-only.
type Entry struct {
	ID          uuid.UUID
	WorkspaceID uuid.UUID
	Version     int32
	Reach       netguard.Reach
	Deleted     bool
	Spec        monitor.Spec
	// Trend is the exception: this process's checks keep it up to date.
	Trend checker.Trend
}

// Active reports whether the monitor is neither paused nor deleted.
func (e *Entry) Active() bool { return !e.Deleted && !e.Spec.Paused }

// ReachOf is how far a workspace's checks and webhooks may dial.
func ReachOf(operator bool) netguard.Reach {
	if operator {
		return netguard.Private
	}
	return netguard.Public
}

// Ref asks for a monitor at this version or a later one.
type Ref struct {
	ID      uuid.UUID
	Version int32
}

// Cache holds the settings of the monitors that this process has met.
type Cache struct {
	box *secret.Box
	// An unreadable monitor is read again for each of its runs, which would flood the log.
	logThrottle *throttle.Throttle

	mu      sync.RWMutex
	entries map[uuid.UUID]*Entry
}

// New returns a cache that drops each entry when its monitor changes.
func New(box *secret.Box, changes *db.Changes) *Cache {
	c := &Cache{box: box, logThrottle: throttle.New(), entries: map[uuid.UUID]*Entry{}}
	changes.Subscribe(c.invalidate)
	return c
}

func (c *Cache) invalidate(change db.Change) {
	if change.Topic != db.TopicMonitors && change.Topic != db.TopicResync {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, id := range change.IDs {
		delete(c.entries, id)
	}
	if len(change.IDs) == 0 {
		maps.DeleteFunc(c.entries, func(_ uuid.UUID, e *Entry) bool {
			return change.Topic == db.TopicResync || e.WorkspaceID == change.Workspace
		})
	}
}

// Get returns an entry for each ref, or nil where the monitor is gone. What it
// reads through q is cached, so q must hold no uncommitted change to a monitor.
func (c *Cache) Get(ctx context.Context, q *db.Queries, refs []Ref) ([]*Entry, error) {
	found := make([]*Entry, len(refs))
	var missing []uuid.UUID
	c.mu.RLock()
	for i, ref := range refs {
		e := c.entries[ref.ID]
		if e != nil && e.Version >= ref.Version {
			found[i] = e
		} else {
			missing = append(missing, ref.ID)
		}
	}
	c.mu.RUnlock()
	if len(missing) == 0 {
		return found, nil
	}

	loaded, err := c.Read(ctx, q, missing)
	if err != nil {
		return nil, err
	}
	for _, e := range loaded {
		e.Spec.Compact()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range loaded {
		if cached := c.entries[e.ID]; cached == nil || cached.Version <= e.Version {
			c.entries[e.ID] = e
		}
	}
	for i, ref := range refs {
		if found[i] == nil {
			found[i] = c.entries[ref.ID]
		}
	}
	return found, nil
}

// Read loads monitors of any workspace in id order, past the cache. The caller may change the entries.
func (c *Cache) Read(ctx context.Context, q *db.Queries, ids []uuid.UUID) ([]*Entry, error) {
	rows, err := q.MonitorSettings(ctx, ids)
	if err != nil {
		return nil, fmt.Errorf("read monitor settings: %w", err)
	}
	entries := make([]*Entry, 0, len(rows))
	for _, row := range rows {
		spec, err := c.Open(row.Spec, row.Paused, row.ChannelIds, row.ParentIds)
		if err != nil {
			// One unreadable row must not stop the checks of the others.
			if c.logThrottle.Allow(row.ID.String(), time.Now()) {
				slog.Error("failed to read a monitor's settings; it cannot be checked", "monitor_id", row.ID, "workspace_id", row.WorkspaceID, "error", err)
			}
			continue
		}
		entries = append(entries, &Entry{
			ID:          row.ID,
			WorkspaceID: row.WorkspaceID,
			Version:     row.Version,
			Reach:       ReachOf(row.Operator),
			Deleted:     row.DeletedAt != nil,
			Spec:        spec,
		})
	}
	return entries, nil
}

// Seal encrypts a spec, without the parts that are stored in columns of their own.
func (c *Cache) Seal(spec monitor.Spec) ([]byte, error) {
	spec.Paused = false
	spec.Channels = nil
	spec.DependsOn = nil
	return c.box.SealJSON(spec)
}

// Open reverses Seal.
func (c *Cache) Open(sealed []byte, paused bool, channels, parents []uuid.UUID) (spec monitor.Spec, err error) {
	if err := c.box.OpenJSON(sealed, &spec); err != nil {
		return spec, fmt.Errorf("decrypt a monitor's settings: %w", err)
	}
	spec.Paused = paused
	spec.Channels = channels
	spec.DependsOn = parents
	return spec, nil
}
