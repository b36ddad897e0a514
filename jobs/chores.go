package jobs

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/riverqueue/river"

	"stillup/db"
	"stillup/internal/service"
)

// chore is work that the clock drives. It must be safe to run twice, and at once.
type chore struct {
	name  string
	every time.Duration
	run   func(context.Context) error
}

// A chore that comes round sooner than this runs within the tick, and must be
// one quick query when there is nothing to do. Rarer ones are jobs of their own,
// with a due time that outlives restarts.
const rareChore = time.Minute

func allChores(s *service.Services) []chore {
	return []chore{
		{"start and end maintenance", time.Second, s.Maintenance.KeepInStep},
		{"review states", time.Second, s.Evaluator.Review},
		{"sweep heartbeats", time.Second, s.Heartbeats.Sweep},
		{"escalate", time.Second, s.OnCall.Escalate},
		{"remind", 5 * time.Second, s.Alerts.Remind},
		{"hand over", 5 * time.Second, s.OnCall.HandOver},
		{"wake channels", time.Second, s.Alerts.WakeChannels},
		{"record", 3 * time.Second, func(ctx context.Context) error { return requestRecord(ctx, s) }},
		{"notice silence", 5 * time.Second, s.Evaluator.NoticeSilence},
		{"watch locations", 5 * time.Second, s.Fleet.Watch},
		{"resolve published incidents", 5 * time.Second, s.Pages.ResolveRecovered},
		{"watch error budgets", time.Minute, s.Reports.WatchBudgets},
		{"mail reports", 5 * time.Minute, s.Reports.MailDue},
		{"trim unrecorded", time.Minute, s.Recorder.Trim},
		{"send the heartbeat", time.Minute, func(ctx context.Context) error { return sendHeartbeat(ctx, s) }},
		{"drop abandoned orders", 10 * time.Minute, s.Store.DropAbandonedOrders},
		{"erase workspaces", time.Minute, s.Recorder.Erase},
		{"sweep the audit log", 24 * time.Hour, s.Audit.Sweep},
		{"sweep accounts", time.Hour, s.Accounts.Sweep},
		{"sweep uploads", time.Hour, s.Imports.Sweep},
		{"purge monitors", time.Hour, s.Monitors.Purge},
		{"forget workers", time.Hour, func(ctx context.Context) error { return s.Store.ForgetWorkers(ctx, s.Store.Now().Add(-time.Hour)) }},
		{"forget ping shifts", 24 * time.Hour, s.Heartbeats.ForgetShifts},
		{"sweep deliveries", 24 * time.Hour, s.Alerts.SweepDeliveries},
	}
}

type choreTask struct {
	Name string `json:"name"`
}

func (choreTask) Kind() string  { return "chore" }
func (choreTask) Queue() string { return db.QueueDefault }

type chores struct {
	store *db.Store
	all   []chore

	mu      sync.Mutex
	askedAt map[string]time.Time
}

func newChores(s *service.Services) *chores {
	return &chores{store: s.Store, all: allChores(s), askedAt: map[string]time.Time{}}
}

func (c *chores) tick(ctx context.Context) error {
	var errs []error
	var rare []chore
	for _, due := range c.due(c.store.Now()) {
		if due.every >= rareChore {
			rare = append(rare, due)
		} else if err := due.run(ctx); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", due.name, err))
		}
	}
	return errors.Join(append(errs, c.claim(ctx, rare))...)
}

// due allows for ticks that come a little early.
func (c *chores) due(now time.Time) (due []chore) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, ch := range c.all {
		if now.Sub(c.askedAt[ch.name]).Abs() >= min(ch.every, rareChore/2)-tickEvery/2 {
			c.askedAt[ch.name], due = now, append(due, ch)
		}
	}
	return due
}

func (c *chores) claim(ctx context.Context, rare []chore) error {
	if len(rare) == 0 {
		return nil
	}
	return c.store.InTx(ctx, func(tx *db.Tx) error {
		names, next := make([]string, len(rare)), make([]time.Time, len(rare))
		for i, ch := range rare {
			names[i], next[i] = ch.name, tx.Now.Add(ch.every)
		}
		claimed, err := tx.ClaimChores(ctx, names, next, tx.Now)
		for _, name := range claimed {
			tx.Enqueue(choreTask{Name: name})
		}
		return err
	})
}

// work leaves a failed chore to its next turn.
func (c *chores) work(ctx context.Context, job *river.Job[choreTask]) error {
	for _, ch := range c.all {
		if ch.name == job.Args.Name {
			warn(ctx, "could not "+ch.name, ch.run(ctx))
		}
	}
	return nil
}
