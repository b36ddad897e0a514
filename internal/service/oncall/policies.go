package oncall

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/notifier"
)

const maxPolicyMonitors = 1000

// PolicySpec is the settings of an escalation policy.
type PolicySpec notifier.PolicySpec

// Policy is a stored escalation policy.
type Policy struct {
	ID uuid.UUID `json:"id"`
	PolicySpec
	CreatedAt time.Time `json:"created_at"`
}

// normalize drops stored ids whose subjects have since been deleted, so that a policy that was read can be saved again.
func (p *PolicySpec) normalize(ctx context.Context, tx *db.Tx, team *notifier.Team, stored PolicySpec) error {
	var bad fault.Fields
	normalizeName(&bad, &p.Name)
	tags, err := monitor.NormalizeTags(p.Tags)
	bad.Merge("tags", err)
	p.Tags = tags
	p.Monitors = oncall.IDSet(p.Monitors)
	if len(p.Monitors) > maxPolicyMonitors {
		return fault.Invalid("monitors", "must list at most %d; use a tag for more", maxPolicyMonitors)
	}
	existing, err := tx.LivingMonitorIDs(ctx, team.WorkspaceID, db.Array(p.Monitors))
	if err != nil {
		return fmt.Errorf("look up the policy's monitors: %w", err)
	}
	storedIDs := slices.Clone(stored.Monitors)
	for _, step := range stored.Steps {
		storedIDs = slices.Concat(storedIDs, step.People, step.Channels)
	}
	check := func(field, what string, ids *[]uuid.UUID, known func(uuid.UUID) bool) {
		*ids = slices.DeleteFunc(*ids, func(id uuid.UUID) bool { return !known(id) && slices.Contains(storedIDs, id) })
		requireKnown(&bad, field, what, *ids, known)
	}
	check("monitors", "a monitor", &p.Monitors, func(id uuid.UUID) bool { return slices.Contains(existing, id) })
	for i := range p.Steps {
		step := &p.Steps[i]
		name := fmt.Sprint("steps.", i)
		check(name+".people", "a member", &step.People, team.People.Has)
		check(name+".rotations", "a rotation", &step.Rotations, team.HasRotation)
		check(name+".channels", "a channel", &step.Channels, team.HasChannel)
	}
	bad.Merge("", p.Normalize())
	return bad.Err()
}

func readPolicies(ctx context.Context, q *db.Queries, workspaceID uuid.UUID) ([]Policy, error) {
	rows, err := q.WorkspacePolicies(ctx, workspaceID)
	if err != nil {
		return nil, fmt.Errorf("read the escalation policies of workspace %s: %w", workspaceID, err)
	}
	policies := make([]Policy, len(rows))
	for i, row := range rows {
		spec, err := notifier.DecodePolicy(row)
		if err != nil {
			return nil, err
		}
		policies[i] = Policy{ID: row.ID, PolicySpec: PolicySpec(spec), CreatedAt: row.CreatedAt.UTC()}
	}
	return policies, nil
}

func findPolicy(list []Policy, id uuid.UUID) (Policy, error) {
	if i := slices.IndexFunc(list, func(p Policy) bool { return p.ID == id }); i >= 0 {
		return list[i], nil
	}
	return Policy{}, fault.NotFound("escalation policy")
}

// Policies lists the workspace's policies, oldest first.
func (s *Service) Policies(ctx context.Context, who actor.Actor) ([]Policy, error) {
	return readPolicies(ctx, s.store.Queries, who.WorkspaceID)
}

// Policy returns one policy.
func (s *Service) Policy(ctx context.Context, who actor.Actor, id uuid.UUID) (Policy, error) {
	list, err := s.Policies(ctx, who)
	if err != nil {
		return Policy{}, err
	}
	return findPolicy(list, id)
}

// CreatePolicy stores a new policy. It applies to the outages that are announced from now on.
func (s *Service) CreatePolicy(ctx context.Context, who actor.Actor, spec PolicySpec) (Policy, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Policy, error) { return s.CreatePolicyIn(ctx, tx, who, spec) })
}

// CreatePolicyIn is CreatePolicy as part of a larger transaction.
func (s *Service) CreatePolicyIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec PolicySpec) (Policy, error) {
	return s.savePolicy(ctx, tx, who, spec, func(all []Policy) (Policy, error) {
		if len(all) >= maxOfEach {
			return Policy{}, fault.Forbidden("a workspace can have at most %d escalation policies", maxOfEach)
		}
		return Policy{ID: db.NewID(), CreatedAt: tx.Now}, nil
	})
}

// UpdatePolicy replaces a policy. Escalations in progress keep their place and follow the new steps.
func (s *Service) UpdatePolicy(ctx context.Context, who actor.Actor, id uuid.UUID, spec PolicySpec) (Policy, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Policy, error) { return s.UpdatePolicyIn(ctx, tx, who, id, spec) })
}

// UpdatePolicyIn is UpdatePolicy as part of a larger transaction.
func (s *Service) UpdatePolicyIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, spec PolicySpec) (Policy, error) {
	return s.savePolicy(ctx, tx, who, spec, func(all []Policy) (Policy, error) { return findPolicy(all, id) })
}

// savePolicy stores spec as the policy that choose returns, given the workspace's policies.
func (s *Service) savePolicy(
	ctx context.Context, tx *db.Tx, who actor.Actor, spec PolicySpec, choose func([]Policy) (Policy, error),
) (Policy, error) {
	team, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return Policy{}, err
	}
	all, err := readPolicies(ctx, tx.Queries, who.WorkspaceID)
	if err != nil {
		return Policy{}, err
	}
	policy, err := choose(all)
	if err != nil {
		return Policy{}, err
	}
	if err := spec.normalize(ctx, tx, team, policy.PolicySpec); err != nil {
		return Policy{}, err
	}
	policy.PolicySpec = spec
	body, err := json.Marshal(spec)
	if err != nil {
		return Policy{}, fmt.Errorf("encode escalation policy %s: %w", policy.ID, err)
	}
	err = tx.SavePolicy(ctx, db.SavePolicyParams{
		ID:          policy.ID,
		WorkspaceID: who.WorkspaceID,
		Name:        spec.Name,
		Spec:        body,
		CreatedAt:   tx.Now,
	})
	if db.IsDuplicate(err, "escalation_policies_one_name") {
		return Policy{}, fault.Invalid("name", "is already used by another policy")
	}
	if err != nil {
		return Policy{}, fmt.Errorf("save escalation policy %s: %w", policy.ID, err)
	}
	return policy, nil
}

// DeletePolicy removes a policy and stops its escalations.
func (s *Service) DeletePolicy(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeletePolicyIn(ctx, tx, who, id) })
}

// DeletePolicyIn is DeletePolicy as part of a larger transaction.
func (s *Service) DeletePolicyIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if _, err := s.beginChange(ctx, tx, who); err != nil {
		return err
	}
	deleted, err := tx.DeletePolicy(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete escalation policy %s: %w", id, err)
	}
	if deleted == 0 {
		return fault.NotFound("escalation policy")
	}
	return nil
}

// MonitorChoices lists the monitors that a form offers, by name.
func (s *Service) MonitorChoices(ctx context.Context, who actor.Actor) ([]db.MonitorsByNameRow, error) {
	monitors, err := s.store.MonitorsByName(ctx, who.WorkspaceID, maxPolicyMonitors)
	if err != nil {
		return nil, fmt.Errorf("read monitor names: %w", err)
	}
	return monitors, nil
}

// NextStep is the position of an escalation in progress.
type NextStep struct {
	PolicyID   uuid.UUID `json:"policy_id"`
	PolicyName string    `json:"policy_name"`
	Round      int       `json:"round" doc:"Rounds are counted from 1."`
	Step       int       `json:"step" doc:"Steps are counted from 1."`
	DueAt      time.Time `json:"due_at"`
}

// NextSteps lists the escalations in progress for an incident.
func (s *Service) NextSteps(ctx context.Context, who actor.Actor, incidentID uuid.UUID) ([]NextStep, error) {
	rows, err := s.store.IncidentEscalations(ctx, who.WorkspaceID, incidentID)
	if err != nil {
		return nil, fmt.Errorf("read the escalations of incident %s: %w", incidentID, err)
	}
	steps := make([]NextStep, len(rows))
	for i, row := range rows {
		steps[i] = NextStep{
			PolicyID:   row.PolicyID,
			PolicyName: row.Name,
			Round:      int(row.Round) + 1,
			Step:       int(row.Step) + 1,
			DueAt:      row.DueAt.UTC(),
		}
	}
	return steps, nil
}
