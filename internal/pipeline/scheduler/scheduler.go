// Package scheduler turns the passing of time into work orders.
//
// A monitor's regular runs follow from its id and interval, so nothing is
// written for each run. What is claimed is time: one row says up to which
// second orders exist, and moves in the transaction that inserts them.
package scheduler

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/locations"
)

const (
	// Lead is how far ahead runs are ordered, so that a late tick makes no check late.
	Lead = 2 * time.Second
	// Orders that reach further than this last until the next tick.
	leastAhead = Lead * 3 / 4
	// Orders that reach further than this were made before the clock was set back.
	clockSetBack = time.Minute
	// Runs missed for longer than this are skipped, not replayed.
	maxCatchUp   = 5 * time.Second
	ordersPerJob = 1000
	// Results that wait this long to be evaluated mean that more checks would only add to the heap.
	maxBacklog = 5 * time.Second
)

// CheckTask is a batch of orders for one location, soonest first.
type CheckTask struct {
	Location string                            `json:"location"`
	Orders   pack.List[monitor.ScheduledCheck] `json:"orders"`
}

// Kind names the job.
func (CheckTask) Kind() string { return "check" }

// Queue is the location's own.
func (t CheckTask) Queue() string { return "check-" + t.Location }

// Scheduler claims runs. Any number of processes may call it at once.
type Scheduler struct {
	store     *db.Store
	locations *locations.Service
}

// New returns a scheduler.
func New(store *db.Store, locations *locations.Service) *Scheduler {
	return &Scheduler{store: store, locations: locations}
}

// Schedule orders every run, regular or requested, that is due within Lead.
func (s *Scheduler) Schedule(ctx context.Context) error {
	overloaded, err := Overloaded(ctx, s.store)
	if err != nil {
		return err
	}
	if overloaded {
		return s.OrderRequested(ctx) // rechecks decide alerts, so they go on
	}
	return s.order(ctx, claimRegular, claimRequested)
}

// Overloaded reports whether regular runs are being held back.
func Overloaded(ctx context.Context, store *db.Store) (bool, error) {
	wait, err := store.QueueWait(ctx, db.QueueEvaluate)
	return wait > maxBacklog, err
}

// OrderRequested orders the requested runs only, for "now" to mean now.
func (s *Scheduler) OrderRequested(ctx context.Context) error { return s.order(ctx, claimRequested) }

// Follow does what the agenda shows to be needed, which every other second is nothing.
func (s *Scheduler) Follow(ctx context.Context, agenda db.AgendaRow) error {
	ahead := time.Unix(agenda.ClaimedUntil, 0).Sub(s.store.Now())
	switch {
	case ahead < leastAhead || ahead > clockSetBack:
		return s.Schedule(ctx)
	case agenda.RequestedRuns:
		return s.OrderRequested(ctx)
	}
	return nil
}

// run is a claimed run that has yet to be given to locations.
type run struct {
	monitor.ScheduledCheck
	workspace uuid.UUID
	locations []string
	requested bool
}

func (s *Scheduler) order(ctx context.Context, claims ...func(context.Context, *db.Tx) ([]run, error)) error {
	return s.store.InBriefTx(ctx, func(tx *db.Tx) error {
		var runs []run
		for _, claim := range claims {
			claimed, err := claim(ctx, tx)
			if err != nil {
				return err
			}
			runs = append(runs, claimed...)
		}
		if len(runs) == 0 {
			return nil
		}
		roster, err := s.locations.Roster(ctx, tx.Queries)
		if err != nil {
			return err
		}
		enqueue(tx, roster, runs)
		return orderFromAgents(ctx, tx, roster, runs)
	})
}

func enqueue(tx *db.Tx, roster locations.Roster, runs []run) {
	slices.SortFunc(runs, func(a, b run) int { return int(a.Run - b.Run) })
	for _, location := range roster.Shared {
		var orders []monitor.ScheduledCheck
		for _, r := range runs {
			if len(r.locations) == 0 || slices.Contains(r.locations, location) {
				orders = append(orders, r.ScheduledCheck)
			}
		}
		for batch := range slices.Chunk(orders, ordersPerJob) {
			tx.Enqueue(CheckTask{Location: location, Orders: batch})
		}
	}
}

// TopicAgentOrders wakes the agents of a workspace.
const TopicAgentOrders db.Topic = "agent orders"

// orderFromAgents passes on the requested runs; agents work out the regular ones by themselves.
func orderFromAgents(ctx context.Context, tx *db.Tx, roster locations.Roster, runs []run) error {
	var p db.InsertAgentOrdersParams
	for _, r := range runs {
		for _, name := range r.locations {
			if r.requested && slices.Contains(roster.Private[r.workspace], name) {
				p.WorkspaceIds = append(p.WorkspaceIds, r.workspace)
				p.Names = append(p.Names, name)
				p.MonitorIds = append(p.MonitorIds, r.MonitorID)
				p.Runs = append(p.Runs, int64(r.Run))
				tx.Announce(db.Change{Topic: TopicAgentOrders, Workspace: r.workspace})
			}
		}
	}
	if len(p.Runs) == 0 {
		return nil
	}
	return tx.InsertAgentOrders(ctx, p)
}

func claimRegular(ctx context.Context, tx *db.Tx) (runs []run, err error) {
	from, err := tx.LockScheduler(ctx)
	if err != nil {
		return nil, fmt.Errorf("lock scheduler: %w", err)
	}
	until := tx.Now.Add(Lead).Unix() + 1
	if stopped := time.Unix(from, 0); tx.Now.Sub(stopped) > maxCatchUp {
		from = tx.Now.Unix() + 1
		if err := skip(ctx, tx, stopped, from); err != nil {
			return nil, err
		}
	} else if stopped.Sub(tx.Now) > clockSetBack {
		from = until - 1 // waiting for the clock would stop all checks
	}
	if from >= until {
		return nil, nil
	}
	for second := from; second < until; second++ {
		rows, err := tx.RegularRuns(ctx, second)
		if err != nil {
			return nil, fmt.Errorf("read regular runs: %w", err)
		}
		for _, row := range rows {
			order := monitor.ScheduledCheck{MonitorID: row.ID, Version: row.Version, Run: monitor.RunIn(row.ID, second)}
			runs = append(runs, run{order, row.WorkspaceID, row.Locations, false})
		}
	}
	return runs, tx.ClaimSeconds(ctx, until)
}

func skip(ctx context.Context, tx *db.Tx, stopped time.Time, resumed int64) error {
	if err := tx.NoteSchedulerGap(ctx, stopped, tx.Now); err != nil {
		return fmt.Errorf("note scheduler gap: %w", err)
	}
	return tx.RequestMissedRuns(ctx, resumed, stopped.Unix())
}

func claimRequested(ctx context.Context, tx *db.Tx) (runs []run, err error) {
	rows, err := tx.ClaimRequestedRuns(ctx, tx.Now.Add(Lead))
	for _, row := range rows {
		order := monitor.ScheduledCheck{MonitorID: row.ID, Version: row.Version, Run: max(monitor.At(row.DueAt), monitor.At(tx.Now))}
		runs = append(runs, run{order, row.WorkspaceID, row.Locations, true})
	}
	return runs, err
}
