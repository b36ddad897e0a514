package jobs

import (
	"context"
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
	// wanted, if set, reads from the tick's agenda whether there can be anything to do.
	wanted func(db.AgendaRow) bool
}

// A chore that comes round sooner than this runs with the tick, and must be
// at most one quick query when there is nothing to do. Rarer ones are jobs of their own,
// with a due time that outlives restarts.
const rareChore = time.Minute

func allChores(s *service.Services) []chore {
	return []chore{
		{name: "start and end maintenance", every: time.Second, run: s.Maintenance.StartAndEndWindows, wanted: func(a db.AgendaRow) bool { return a.Maintenance }},
		{name: "review states", every: time.Second, run: s.Evaluator.Review, wanted: func(a db.AgendaRow) bool { return a.Reviews }},
		{name: "sweep heartbeats", every: time.Second, run: s.Heartbeats.Sweep, wanted: func(a db.AgendaRow) bool { return a.Heartbeats }},
		{name: "escalate", every: time.Second, run: s.Notifier.Escalate, wanted: func(a db.AgendaRow) bool { return a.Escalations }},
		{name: "remind", every: 5 * time.Second, run: s.Notifier.Remind, wanted: func(a db.AgendaRow) bool { return a.Reminders }},
		{name: "hand over", every: 5 * time.Second, run: s.OnCall.HandOver, wanted: func(a db.AgendaRow) bool { return a.Rotations }},
		{name: "wake channels", every: time.Second, run: s.Notifier.EnqueueDueDeliveries, wanted: func(a db.AgendaRow) bool { return a.Deliveries }},
		{name: "record", every: 3 * time.Second, run: func(ctx context.Context) error { return requestRecord(ctx, s) }},
		{name: "notice silence", every: 5 * time.Second, run: s.Evaluator.MarkSilentUnknown},
		{name: "watch locations", every: 5 * time.Second, run: s.Agents.WatchLocations},
		{name: "resolve published incidents", every: 5 * time.Second, run: s.StatusPages.ResolveRecovered, wanted: func(a db.AgendaRow) bool { return a.PublishedIncidents }},
		{name: "watch error budgets", every: time.Minute, run: s.Reports.CheckErrorBudgets},
		{name: "mail reports", every: 5 * time.Minute, run: s.Reports.EmailDue},
		{name: "trim unrecorded", every: time.Minute, run: s.Recorder.Trim},
		{name: "send the heartbeat", every: time.Minute, run: func(ctx context.Context) error { return sendHeartbeat(ctx, s) }},
		{name: "drop abandoned orders", every: 10 * time.Minute, run: s.Store.DropAbandonedOrders},
		{name: "erase workspaces", every: time.Minute, run: s.Recorder.EraseDeletedWorkspaces},
		{name: "sweep the audit log", every: 24 * time.Hour, run: s.Audit.DeleteOld},
		{name: "sweep accounts", every: time.Hour, run: s.Accounts.DeleteExpired},
		{name: "sweep uploads", every: time.Hour, run: s.Imports.DeleteOldUploads},
		{name: "purge monitors", every: time.Hour, run: s.Monitors.PurgeDeleted},
		{name: "forget workers", every: time.Hour, run: func(ctx context.Context) error { return s.Store.ForgetWorkers(ctx, s.Store.Now().Add(-time.Hour)) }},
		{name: "forget ping shifts", every: 24 * time.Hour, run: s.Heartbeats.ForgetShifts},
		{name: "sweep deliveries", every: 24 * time.Hour, run: s.Notifier.DeleteOldDeliveries},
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
	running map[string]bool
}

func newChores(s *service.Services) *chores {
	return &chores{store: s.Store, all: allChores(s), askedAt: map[string]time.Time{}, running: map[string]bool{}}
}

// tick may overlap with earlier ones, whose slow chores it leaves to them.
func (c *chores) tick(ctx context.Context, agenda db.AgendaRow) {
	bounded, cancel := context.WithTimeout(ctx, tickTimeout)
	defer cancel()
	var rare []chore
	for _, ch := range c.all {
		if !c.begin(ch, agenda) {
			continue
		}
		if ch.every >= rareChore {
			rare = append(rare, ch)
		} else {
			warn(ctx, "could not "+ch.name, ch.run(bounded))
		}
		c.end(ch)
	}
	warn(ctx, "could not start the rarer chores", c.claim(bounded, rare))
}

// begin allows for ticks that come a little early.
func (c *chores) begin(ch chore, agenda db.AgendaRow) bool {
	if ch.wanted != nil && !ch.wanted(agenda) {
		return false
	}
	now := c.store.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.running[ch.name] || now.Sub(c.askedAt[ch.name]).Abs() < min(ch.every, rareChore/2)-tickEvery/2 {
		return false
	}
	c.askedAt[ch.name] = now
	c.running[ch.name] = true
	return true
}

func (c *chores) end(ch chore) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.running[ch.name] = false
}

func (c *chores) claim(ctx context.Context, rare []chore) error {
	if len(rare) == 0 {
		return nil
	}
	return c.store.InTx(ctx, func(tx *db.Tx) error {
		names := make([]string, len(rare))
		next := make([]time.Time, len(rare))
		for i, ch := range rare {
			names[i] = ch.name
			next[i] = tx.Now.Add(ch.every)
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
