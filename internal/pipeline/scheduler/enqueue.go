package scheduler

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/pack"
	"stillup/internal/pipeline/locations"
)

const checksPerJob = 1000

// TopicAgentChecks wakes the agents of a workspace, for which a check has been requested.
const TopicAgentChecks db.Topic = "agent orders"

// CheckTask is a batch of checks for one location, soonest first.
type CheckTask struct {
	Location string                            `json:"location"`
	Checks   pack.List[monitor.ScheduledCheck] `json:"orders"`
}

// Kind names the job.
func (CheckTask) Kind() string { return "check" }

// Queue is the location's own.
func (t CheckTask) Queue() string { return "check-" + t.Location }

func (s *Scheduler) enqueue(ctx context.Context, tx *db.Tx, runs []run) error {
	if len(runs) == 0 {
		return nil
	}
	roster, err := s.locations.Roster(ctx, tx.Queries)
	if err != nil {
		return err
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.Run, b.Run) })
	enqueueForWorkers(tx, roster, runs)
	return enqueueForAgents(ctx, tx, roster, runs)
}

func enqueueForWorkers(tx *db.Tx, roster locations.Roster, runs []run) {
	for _, location := range roster.Shared {
		var checks []monitor.ScheduledCheck
		for _, r := range runs {
			if len(r.locations) == 0 || slices.Contains(r.locations, location) {
				checks = append(checks, r.ScheduledCheck)
			}
		}
		for batch := range slices.Chunk(checks, checksPerJob) {
			tx.Enqueue(CheckTask{Location: location, Checks: batch})
		}
	}
}

// enqueueForAgents passes on only the requested runs. Agents work out the regular ones by themselves.
func enqueueForAgents(ctx context.Context, tx *db.Tx, roster locations.Roster, runs []run) error {
	var params db.InsertAgentOrdersParams
	for _, r := range runs {
		for _, name := range r.locations {
			if !r.requested || !slices.Contains(roster.Private[r.workspace], name) {
				continue
			}
			params.WorkspaceIds = append(params.WorkspaceIds, r.workspace)
			params.Names = append(params.Names, name)
			params.MonitorIds = append(params.MonitorIds, r.MonitorID)
			params.Runs = append(params.Runs, int64(r.Run))
			tx.Announce(db.Change{Topic: TopicAgentChecks, Workspace: r.workspace})
		}
	}
	if len(params.Runs) == 0 {
		return nil
	}
	if err := tx.InsertAgentOrders(ctx, params); err != nil {
		return fmt.Errorf("queue checks for agents: %w", err)
	}
	return nil
}
