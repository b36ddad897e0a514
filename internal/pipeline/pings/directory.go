package pings

import (
	"context"
	"fmt"
	"maps"
	"sync"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/secret"
)

const maxWaitingLookups = 10_000

// Handle is what a ping URL names: a token, or a ping key and a slug.
type Handle struct{ Token, Slug string }

// Target is what a handle leads to. A ping key with an unknown slug has a workspace and no matches.
type Target struct {
	MonitorID, WorkspaceID uuid.UUID
	Paused, Operator       bool
	// Matches counts the heartbeats that the handle names. Several can share a slug.
	Matches int
}

type lookup struct {
	handle Handle
	found  Target
}

// directory finds the heartbeat behind a handle.
type directory struct {
	store   *db.Store
	lookups group[*lookup]

	mu    sync.RWMutex
	cache map[Handle]Target
	// epoch rises with each change, so that a result that was read before the change is not cached.
	epoch int
}

func newDirectory(store *db.Store) *directory {
	d := &directory{store: store, cache: map[Handle]Target{}}
	d.lookups = group[*lookup]{run: d.read, limit: maxWaitingLookups}
	store.Changes.Subscribe(d.invalidate)
	return d
}

func (d *directory) invalidate(change db.Change) {
	if change.Topic != db.TopicMonitors && change.Topic != TopicTokens && change.Topic != db.TopicResync {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.epoch++
	if change.Topic == db.TopicResync {
		clear(d.cache)
		return
	}
	maps.DeleteFunc(d.cache, func(handle Handle, target Target) bool {
		// Any edit can give a slug a second heartbeat.
		return target.WorkspaceID == change.Workspace && (handle.Slug != "" || change.Touches(target.MonitorID))
	})
}

// find uses the cache only if asked to, since the notification of a change takes a moment to arrive.
func (d *directory) find(handle Handle, useCache bool) (Target, error) {
	if useCache {
		d.mu.RLock()
		target, ok := d.cache[handle]
		d.mu.RUnlock()
		if ok {
			return target, nil
		}
	}
	request := &lookup{handle: handle}
	if err := d.lookups.do(request, 1); err != nil {
		return Target{}, err
	}
	return request.found, nil
}

func (d *directory) read(ctx context.Context, lookups []*lookup) error {
	d.mu.RLock()
	epoch := d.epoch
	d.mu.RUnlock()

	// The keys of found hold the hashes of the tokens, as the database does.
	hashed := make([]Handle, len(lookups))
	found := make(map[Handle]Target, len(lookups))
	for i, request := range lookups {
		hashed[i] = Handle{Token: string(secret.Hash(request.handle.Token)), Slug: request.handle.Slug}
		found[hashed[i]] = Target{}
	}
	if err := d.findByToken(ctx, found); err != nil {
		return err
	}
	if err := d.findBySlug(ctx, found); err != nil {
		return err
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	for i, request := range lookups {
		request.found = found[hashed[i]]
		if request.found.Matches == 1 && d.epoch == epoch {
			d.cache[request.handle] = request.found
		}
	}
	return nil
}

func (d *directory) findByToken(ctx context.Context, found map[Handle]Target) error {
	var hashes [][]byte
	for handle := range found {
		if handle.Slug == "" {
			hashes = append(hashes, []byte(handle.Token))
		}
	}
	if len(hashes) == 0 {
		return nil
	}
	rows, err := d.store.HeartbeatsByToken(ctx, hashes)
	if err != nil {
		return fmt.Errorf("find heartbeats by token: %w", err)
	}
	for _, row := range rows {
		found[Handle{Token: string(row.TokenHash)}] = Target{
			MonitorID:   row.MonitorID,
			WorkspaceID: row.WorkspaceID,
			Paused:      row.Paused,
			Operator:    row.Operator,
			Matches:     1,
		}
	}
	return nil
}

func (d *directory) findBySlug(ctx context.Context, found map[Handle]Target) error {
	var keyHashes [][]byte
	var slugs []string
	for handle := range found {
		if handle.Slug != "" {
			keyHashes = append(keyHashes, []byte(handle.Token))
			slugs = append(slugs, handle.Slug)
		}
	}
	if len(slugs) == 0 {
		return nil
	}
	rows, err := d.store.HeartbeatsBySlug(ctx, keyHashes, slugs)
	if err != nil {
		return fmt.Errorf("find heartbeats by slug: %w", err)
	}
	for _, row := range rows {
		handle := Handle{Token: string(row.KeyHash), Slug: row.Slug}
		target := found[handle]
		target.WorkspaceID = row.WorkspaceID
		target.Operator = row.Operator
		if row.MonitorID != nil {
			target.MonitorID = *row.MonitorID
			target.Paused = *row.Paused
			target.Matches++
		}
		found[handle] = target
	}
	return nil
}
