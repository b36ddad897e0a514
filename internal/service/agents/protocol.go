package agents

import (
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
	"stillup/internal/lib/wake"
	"stillup/internal/pipeline/agent"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/service/limits"
)

var callsByAgent = limits.Rule{Name: "agent", What: "calls from this agent", Max: 3000, Window: time.Minute}

// Agent is a private location that has been authenticated.
type Agent struct {
	id, workspace uuid.UUID
	name          string
}

// Authenticate finds the location that a token belongs to.
func (s *Service) Authenticate(ctx context.Context, token string) (Agent, error) {
	row, err := s.Store.AgentByToken(ctx, secret.Hash(token))
	if db.IsNoRows(err) {
		return Agent{}, fault.Unauthorized("this is not the token of a location")
	}
	if err != nil {
		return Agent{}, fmt.Errorf("look up the agent's token: %w", err)
	}
	if err := callsByAgent.Take(ctx, s.Store, row.ID.String()); err != nil {
		return Agent{}, err
	}
	return Agent{id: row.ID, workspace: *row.WorkspaceID, name: row.Name}, nil
}

// Sync records that the agent is alive and returns its monitors and due checks. If nothing is new, it waits up to wait.
func (s *Service) Sync(ctx context.Context, from Agent, request agent.SyncRequest, wait time.Duration) (agent.SyncResponse, error) {
	changed := wake.New()
	unsubscribe := s.Store.Changes.Subscribe(func(change db.Change) {
		concernsAgents := change.Topic == db.TopicMonitors || change.Topic == scheduler.TopicAgentChecks
		if concernsAgents && change.Workspace == from.workspace {
			changed.Notify()
		}
	})
	defer unsubscribe()
	if err := s.recordAlive(ctx, from, request); err != nil {
		return agent.SyncResponse{}, err
	}
	response, err := s.workFor(ctx, from, request.Revision)
	if err != nil {
		return agent.SyncResponse{}, err
	}
	nothingNew := response.Revision == request.Revision && len(response.Runs) == 0
	if nothingNew {
		select {
		case <-changed:
			response, err = s.workFor(ctx, from, request.Revision)
			if err != nil {
				return agent.SyncResponse{}, err
			}
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	response.Now = monitor.At(s.Store.Now())
	return response, nil
}

func (s *Service) recordAlive(ctx context.Context, from Agent, request agent.SyncRequest) error {
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		params := db.ReportAgentParams{ID: from.id, Version: text.Cut(text.Line(request.Version), 60), Now: tx.Now}
		if request.Healthy {
			params.HealthyAt = &tx.Now
		}
		if err := tx.ReportAgent(ctx, params); err != nil {
			return fmt.Errorf("record that location %s is alive: %w", from.id, err)
		}
		if request.Revision != "" {
			return nil
		}
		// The agent has just started. The monitors that were waiting for it should not wait another interval.
		tx.Announce(db.Change{Topic: locations.Topic, Workspace: from.workspace})
		if err := tx.RequestRunsForAgent(ctx, from.workspace, tx.Now, from.name); err != nil {
			return fmt.Errorf("request the first checks of location %s: %w", from.id, err)
		}
		return nil
	})
}

// workFor takes the scheduled checks first, so that the monitors that are sent with them are at least as new.
func (s *Service) workFor(ctx context.Context, to Agent, knownRevision string) (agent.SyncResponse, error) {
	response := agent.SyncResponse{Location: to.name}
	checks, err := s.Store.TakeAgentOrders(ctx, to.id)
	if err != nil {
		return response, fmt.Errorf("take the scheduled checks of location %s: %w", to.id, err)
	}
	for _, check := range checks {
		response.Runs = append(response.Runs, agent.Run{MonitorID: check.MonitorID, Run: monitor.Instant(check.Run)})
	}
	rows, err := s.Store.AgentMonitors(ctx, to.workspace, to.name)
	if err != nil {
		return response, fmt.Errorf("list the monitors of location %s: %w", to.id, err)
	}
	refs := make([]monitorcache.Ref, len(rows))
	revision := sha256.New()
	for i, row := range rows {
		refs[i] = monitorcache.Ref(row)
		fmt.Fprintln(revision, row.ID, row.Version)
	}
	response.Revision = fmt.Sprintf("%.12x", revision.Sum(nil))
	if response.Revision == knownRevision {
		return response, nil
	}
	entries, err := s.MonitorCache.Get(ctx, s.Store.Queries, refs)
	if err != nil {
		return response, fmt.Errorf("read the monitors of location %s: %w", to.id, err)
	}
	for _, entry := range entries {
		if entry != nil {
			response.Monitors = append(response.Monitors, agent.Assignment{ID: entry.ID, Version: entry.Version, Spec: entry.Spec})
		}
	}
	return response, nil
}
