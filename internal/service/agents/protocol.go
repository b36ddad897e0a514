package agents

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/pack"
	"stillup/internal/lib/secret"
	"stillup/internal/lib/text"
	"stillup/internal/lib/wake"
	"stillup/internal/pipeline/agent"
	"stillup/internal/pipeline/checker"
	"stillup/internal/pipeline/evaluator"
	"stillup/internal/pipeline/locations"
	"stillup/internal/pipeline/monitorcache"
	"stillup/internal/pipeline/scheduler"
	"stillup/internal/probe"
	"stillup/internal/service/limits"
)

const (
	// A run from the future would keep every real one from counting.
	maxEarly = 5 * time.Second
	maxLate  = 7 * 24 * time.Hour

	maxCauseBytes    = 1 << 10
	maxEvidenceBytes = 2 << 10
	maxCheckTime     = 2 * probe.MaxTimeoutSeconds * time.Second
)

var callsByAgent = limits.Rule{Name: "agent", What: "calls from this agent", Max: 3000, Window: time.Minute}

// Agent is a private location that has shown its token.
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
		return Agent{}, fmt.Errorf("read agent by token: %w", err)
	}
	return Agent{id: row.ID, workspace: *row.WorkspaceID, name: row.Name}, callsByAgent.Take(ctx, s.Store, row.ID.String())
}

// Sync notes that the agent is there, and returns its news, waiting up to wait for some.
func (s *Service) Sync(ctx context.Context, a Agent, request agent.SyncRequest, wait time.Duration) (agent.SyncReply, error) {
	woken := wake.New()
	defer s.Store.Changes.Subscribe(func(c db.Change) {
		if c.Workspace == a.workspace && (c.Topic == db.TopicMonitors || c.Topic == scheduler.TopicAgentOrders) {
			woken.Notify()
		}
	})()
	if err := s.report(ctx, a, request); err != nil {
		return agent.SyncReply{}, err
	}
	reply, err := s.news(ctx, a, request.Revision)
	if err == nil && reply.Revision == request.Revision && len(reply.Runs) == 0 {
		select {
		case <-woken:
			reply, err = s.news(ctx, a, request.Revision)
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	reply.Now = monitor.At(s.Store.Now())
	return reply, err
}

func (s *Service) report(ctx context.Context, a Agent, request agent.SyncRequest) error {
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		params := db.ReportAgentParams{ID: a.id, Version: text.Cut(text.Line(request.Version), 60), Now: tx.Now}
		if request.Healthy {
			params.HealthyAt = &tx.Now
		}
		err := tx.ReportAgent(ctx, params)
		if err != nil {
			return fmt.Errorf("report agent: %w", err)
		}
		if request.Revision != "" {
			return nil
		}
		// It has just started, and monitors that were waiting for it should not wait a whole interval more.
		tx.Announce(db.Change{Topic: locations.Topic, Workspace: a.workspace})
		return tx.RequestRunsForAgent(ctx, a.workspace, tx.Now, a.name)
	})
}

// news takes the orders first, so that the monitors sent with them are at least as new.
func (s *Service) news(ctx context.Context, a Agent, known string) (agent.SyncReply, error) {
	reply := agent.SyncReply{Location: a.name}
	orders, err := s.Store.TakeAgentOrders(ctx, a.id)
	if err != nil {
		return reply, fmt.Errorf("take agent orders: %w", err)
	}
	for _, order := range orders {
		reply.Runs = append(reply.Runs, agent.Run{MonitorID: order.MonitorID, Run: monitor.Instant(order.Run)})
	}
	rows, err := s.Store.AgentMonitors(ctx, a.workspace, a.name)
	if err != nil {
		return reply, fmt.Errorf("read agent monitors: %w", err)
	}
	refs := make([]monitorcache.Ref, len(rows))
	revision := sha256.New()
	for i, row := range rows {
		refs[i] = monitorcache.Ref(row)
		fmt.Fprintln(revision, row.ID, row.Version)
	}
	reply.Revision = fmt.Sprintf("%.12x", revision.Sum(nil))
	if reply.Revision == known {
		return reply, nil
	}
	entries, err := s.MonitorCache.Get(ctx, s.Store.Queries, refs)
	for _, e := range entries {
		if e != nil {
			reply.Monitors = append(reply.Monitors, agent.Assignment{ID: e.ID, Version: e.Version, Spec: e.Spec})
		}
	}
	return reply, err
}

// Accept takes in packed results. An agent runs on the customer's machine, so
// only what it could really have seen is believed.
func (s *Service) Accept(ctx context.Context, a Agent, packed []byte) error {
	var results []monitor.Result
	if err := pack.UnmarshalUntrusted(packed, &results); err != nil || len(results) > checker.MaxBatch {
		return fault.Invalid("body", "must be up to %d packed results", checker.MaxBatch)
	}
	refs := make([]monitorcache.Ref, len(results))
	for i, r := range results {
		refs[i] = monitorcache.Ref{ID: r.MonitorID, Version: r.Version}
	}
	entries, err := s.MonitorCache.Get(ctx, s.Store.Queries, refs)
	if err != nil {
		return err
	}
	return s.Store.InTx(ctx, func(tx *db.Tx) error {
		hash := sha256.Sum256(packed)
		if fresh, err := tx.NoteAgentBatch(ctx, a.id, hash[:]); err != nil || fresh == 0 {
			return err
		}
		var task evaluator.Task
		for i, r := range results {
			if e := entries[i]; e != nil && e.WorkspaceID == a.workspace && slices.Contains(e.Spec.Locations, a.name) && plausible(r, monitor.At(tx.Now)) {
				task.Results = append(task.Results, a.vouchFor(r))
			}
		}
		if len(task.Results) > 0 {
			tx.Enqueue(task)
		}
		return nil
	})
}

func plausible(r monitor.Result, now monitor.Instant) bool {
	recent := func(at monitor.Instant) bool { return at <= now.Add(maxEarly) && at >= now.Add(-maxLate) }
	return recent(r.Run) && recent(r.CheckedAt) && r.Verdict >= monitor.Good && r.Verdict <= monitor.Abstained
}

func (a Agent) vouchFor(r monitor.Result) monitor.Result {
	r.WorkspaceID = a.workspace
	r.Location = a.name
	r.StatusCode = min(max(r.StatusCode, 0), 999)
	r.Error = text.CutBytes(text.Storable(r.Error), maxCauseBytes)
	r.Evidence = text.CutBytes(text.Storable(r.Evidence), maxEvidenceBytes)
	for _, d := range []*time.Duration{&r.Duration, &r.DNS, &r.Connect, &r.TLS, &r.FirstByte, &r.Transfer} {
		*d = min(max(*d, 0), maxCheckTime)
	}
	latest := monitor.At(time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC))
	for _, at := range []*monitor.Instant{&r.CertNotBefore, &r.CertExpiresAt, &r.DomainExpiresAt} {
		*at = min(max(*at, 0), latest)
	}
	return r
}
