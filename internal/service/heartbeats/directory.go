package heartbeats

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/lib/secret"
)

const maxWaitingLookups = 10_000

// Handle is what a ping URL names: a token, or a ping key and a slug.
type Handle struct{ Token, Slug string }

// target is what a handle leads to. A ping key with an unknown slug has a workspace and no matches.
type target struct {
	id, workspace    uuid.UUID
	paused, operator bool
	matches          int
}

type lookup struct {
	Handle
	found target
}

// directory finds the heartbeat behind a handle.
type directory struct {
	store   *db.Store
	lookups group[*lookup]

	mu    sync.RWMutex
	known map[Handle]target
	// epoch rises with each change, so that an answer older than it is not kept.
	epoch int
}

func newDirectory(store *db.Store) *directory {
	d := &directory{store: store, known: map[Handle]target{}}
	d.lookups = group[*lookup]{run: d.read, limit: maxWaitingLookups}
	store.Changes.Subscribe(d.forget)
	return d
}

func (d *directory) forget(change db.Change) {
	if change.Topic != db.TopicMonitors && change.Topic != TopicTokens && change.Topic != db.TopicResync {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.epoch++
	maps.DeleteFunc(d.known, func(handle Handle, t target) bool {
		// Any edit can give a slug a second heartbeat.
		return change.Topic == db.TopicResync || t.workspace == change.Workspace && (handle.Slug != "" || change.Touches(t.id))
	})
}

// find uses what it remembers only if told to, since news of a change takes a moment to arrive.
func (d *directory) find(handle Handle, remembered bool) (target, error) {
	if remembered {
		d.mu.RLock()
		t, ok := d.known[handle]
		d.mu.RUnlock()
		if ok {
			return t, nil
		}
	}
	l := &lookup{Handle: handle}
	err := d.lookups.do(l, 1)
	return l.found, err
}

func (d *directory) read(ctx context.Context, lookups []*lookup) error {
	d.mu.RLock()
	epoch := d.epoch
	d.mu.RUnlock()

	hashed := make([]Handle, len(lookups))
	found := make(map[Handle]target, len(lookups))
	for i, l := range lookups {
		hashed[i] = Handle{string(secret.Hash(l.Token)), l.Slug}
		found[hashed[i]] = target{}
	}
	if err := d.query(ctx, slices.Collect(maps.Keys(found)), found); err != nil {
		return err
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	for i, l := range lookups {
		l.found = found[hashed[i]]
		if l.found.matches == 1 && d.epoch == epoch {
			d.known[l.Handle] = l.found
		}
	}
	return nil
}

func (d *directory) query(ctx context.Context, hashed []Handle, found map[Handle]target) error {
	var tokens, keys [][]byte
	var slugs []string
	for _, handle := range hashed {
		if handle.Slug == "" {
			tokens = append(tokens, []byte(handle.Token))
		} else {
			keys = append(keys, []byte(handle.Token))
			slugs = append(slugs, handle.Slug)
		}
	}
	if len(tokens) > 0 {
		rows, err := d.store.HeartbeatsByToken(ctx, tokens)
		if err != nil {
			return fmt.Errorf("read heartbeats by token: %w", err)
		}
		for _, row := range rows {
			found[Handle{Token: string(row.TokenHash)}] = target{row.MonitorID, row.WorkspaceID, row.Paused, row.Operator, 1}
		}
	}
	if len(keys) == 0 {
		return nil
	}
	rows, err := d.store.HeartbeatsBySlug(ctx, keys, slugs)
	for _, row := range rows {
		handle := Handle{string(row.KeyHash), row.Slug}
		t := found[handle]
		t.workspace = row.WorkspaceID
		t.operator = row.Operator
		if row.MonitorID != nil {
			t.id = *row.MonitorID
			t.paused = *row.Paused
			t.matches = t.matches + 1
		}
		found[handle] = t
	}
	return err
}
