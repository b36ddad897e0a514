package db

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// Topic is what a change is about. Areas declare their own beside their operations.
type Topic string

// The topics of the pipeline.
const (
	// TopicResync is raised locally when the listener (re)connects: anything may have changed.
	TopicResync Topic = "resync"
	// TopicMonitors is for monitors that were created, edited, paused, resumed or deleted.
	TopicMonitors Topic = "monitors"
	// TopicStates is for monitors whose state changed.
	TopicStates Topic = "states"
	// TopicResults is for monitors with a new result.
	TopicResults Topic = "results"
	// TopicIncidents is for incidents that opened, closed or gained an entry.
	TopicIncidents Topic = "incidents"
	// TopicChannels is for channels and their deliveries.
	TopicChannels Topic = "channels"
	// TopicRuns is announced only by older versions, when a check is requested. Listeners can ignore it.
	TopicRuns Topic = "runs"
)

// Change says that something is out of date. Listeners read the new values themselves.
type Change struct {
	Topic     Topic     `json:"t"`
	Workspace uuid.UUID `json:"w,omitzero"`
	// IDs are the rows concerned. None means any row of the workspace.
	IDs []uuid.UUID `json:"i,omitempty"`
}

// Touches reports whether the change may concern the row.
func (c Change) Touches(id uuid.UUID) bool { return len(c.IDs) == 0 || slices.Contains(c.IDs, id) }

const (
	// A NOTIFY holds 8,000 bytes, and an id takes 39.
	maxIDsPerChange = 100
	// A connection that was dropped silently is only noticed by using it.
	listenerPing = 15 * time.Second
	listenRetry  = time.Second
)

// payloads merges the changes of each topic and workspace into one.
func payloads(changes []Change) []string {
	type key struct {
		topic     Topic
		workspace uuid.UUID
	}
	var merged []Change
	positions := map[key]int{}
	for _, c := range changes {
		i, seen := positions[key{topic: c.Topic, workspace: c.Workspace}]
		switch {
		case !seen:
			positions[key{topic: c.Topic, workspace: c.Workspace}] = len(merged)
			merged = append(merged, Change{Topic: c.Topic, Workspace: c.Workspace, IDs: slices.Clone(c.IDs)})
		case len(c.IDs) == 0 || len(merged[i].IDs) == 0:
			merged[i].IDs = nil
		default:
			merged[i].IDs = append(merged[i].IDs, c.IDs...)
		}
	}
	out := make([]string, len(merged))
	for i, c := range merged {
		if len(c.IDs) > maxIDsPerChange {
			c.IDs = nil
		}
		raw, _ := json.Marshal(c) // ids and strings always marshal
		out[i] = string(raw)
	}
	return out
}

// Changes is the one LISTEN connection of a process.
type Changes struct {
	config *pgx.ConnConfig

	mu          sync.RWMutex
	subscribers map[*func(Change)]struct{}
}

func newChanges(config *pgx.ConnConfig) *Changes {
	return &Changes{config: config, subscribers: map[*func(Change)]struct{}{}}
}

// Via makes Run connect elsewhere than the pool does: PgBouncer in transaction mode cannot pass LISTEN on.
// It connects once, since Run would go on trying a wrong address silently.
func (c *Changes) Via(ctx context.Context, url string) (err error) {
	c.config, err = pgx.ParseConfig(url)
	if err != nil {
		return fmt.Errorf("parse the URL: %w", err)
	}
	c.config.ConnectTimeout = cmp.Or(c.config.ConnectTimeout, connectTimeout)
	conn, err := pgx.ConnectConfig(ctx, c.config)
	if err != nil {
		return fmt.Errorf("connect: %w", err)
	}
	return conn.Close(ctx)
}

// Subscribe calls fn, which must not block, for each change until cancel is called.
func (c *Changes) Subscribe(fn func(Change)) (cancel func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.subscribers[&fn] = struct{}{}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.subscribers, &fn)
	}
}

// Run listens, and reconnects, until ctx ends.
func (c *Changes) Run(ctx context.Context) {
	for {
		err := c.listen(ctx)
		select {
		case <-ctx.Done():
			return
		case <-time.After(listenRetry):
			slog.Debug("lost the connection that listens for changes; reconnecting", "error", err)
		}
	}
}

func (c *Changes) listen(ctx context.Context) error {
	conn, err := pgx.ConnectConfig(ctx, c.config)
	if err != nil {
		return fmt.Errorf("connect: %w", err)
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "LISTEN stillup"); err != nil {
		return fmt.Errorf("listen: %w", err)
	}
	c.publish(Change{Topic: TopicResync})
	for {
		if err := c.receive(ctx, conn); err != nil {
			return err
		}
	}
}

func (c *Changes) receive(ctx context.Context, conn *pgx.Conn) error {
	waitCtx, cancel := context.WithTimeout(ctx, listenerPing)
	defer cancel()
	notification, err := conn.WaitForNotification(waitCtx)
	if pgconn.Timeout(err) && ctx.Err() == nil {
		pingCtx, cancel := context.WithTimeout(ctx, connectTimeout)
		defer cancel()
		return conn.Ping(pingCtx)
	}
	if err != nil {
		return fmt.Errorf("wait for a notification: %w", err)
	}
	var change Change
	if err := json.Unmarshal([]byte(notification.Payload), &change); err != nil {
		return fmt.Errorf("decode a notification: %w", err)
	}
	c.publish(change)
	return nil
}

func (c *Changes) publish(change Change) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for fn := range c.subscribers {
		(*fn)(change)
	}
}
