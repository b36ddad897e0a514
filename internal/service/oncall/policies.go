package oncall

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/monitor"
	"stillup/internal/domain/oncall"
	"stillup/internal/lib/fault"
)

const maxPolicyMonitors = 1000

// PolicySpec is everything that a person says about an escalation policy.
type PolicySpec struct {
	Name        string      `json:"name" label:"Name" placeholder:"Production"`
	AllMonitors bool        `json:"all_monitors,omitempty" label:"All monitors" doc:"Escalates the outages of every monitor, now and later."`
	Tags        []string    `json:"tags,omitempty" label:"Monitors with these tags" doc:"Escalates the outages of every monitor that has one of these tags."`
	Monitors    []uuid.UUID `json:"monitors,omitempty" format:"uuid" label:"These monitors"`
	oncall.Escalation
}

// Policy is a stored escalation policy.
type Policy struct {
	ID uuid.UUID `json:"id"`
	PolicySpec
	CreatedAt time.Time `json:"created_at"`
}

func (p PolicySpec) covers(m channel.Subject) bool {
	return p.AllMonitors || slices.Contains(p.Monitors, m.ID) || slices.ContainsFunc(p.Tags, func(tag string) bool { return slices.Contains(m.Tags, tag) })
}

// normalize drops what was stored and has since been deleted, so that a policy that was read can be saved again.
func (p *PolicySpec) normalize(ctx context.Context, t *team, stored PolicySpec) (err error) {
	var bad fault.Fields
	normalizeName(&bad, &p.Name)
	p.Tags, err = monitor.NormalizeTags(p.Tags)
	bad.Merge("tags", err)
	p.Monitors = oncall.IDSet(p.Monitors)
	if len(p.Monitors) > maxPolicyMonitors {
		return fault.Invalid("monitors", "must list at most %d; use a tag for more", maxPolicyMonitors)
	}
	living, err := t.tx.LivingMonitorIDs(ctx, t.workspace, db.Array(p.Monitors))
	if err != nil {
		return fmt.Errorf("read living monitor IDs: %w", err)
	}
	old := slices.Clone(stored.Monitors)
	for _, step := range stored.Steps {
		old = slices.Concat(old, step.People, step.Channels)
	}
	check := func(field, what string, ids *[]uuid.UUID, known func(uuid.UUID) bool) {
		*ids = slices.DeleteFunc(*ids, func(id uuid.UUID) bool { return !known(id) && slices.Contains(old, id) })
		requireKnown(&bad, field, what, *ids, known)
	}
	check("monitors", "a monitor", &p.Monitors, func(id uuid.UUID) bool { return slices.Contains(living, id) })
	for i := range p.Steps {
		step := &p.Steps[i]
		name := fmt.Sprint("steps.", i)
		check(name+".people", "a member", &step.People, t.people.has)
		check(name+".rotations", "a rotation", &step.Rotations, t.hasRotation)
		check(name+".channels", "a channel", &step.Channels, t.hasChannel)
	}
	bad.Merge("", p.Normalize())
	return bad.Err()
}

func policiesOf(rows []db.EscalationPolicy, err error) ([]Policy, error) {
	list := make([]Policy, len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		list[i] = Policy{ID: rows[i].ID, CreatedAt: rows[i].CreatedAt.UTC()}
		err = json.Unmarshal(rows[i].Spec, &list[i].PolicySpec)
	}
	return list, err
}

func findPolicy(list []Policy, id uuid.UUID) (Policy, error) {
	if i := slices.IndexFunc(list, func(p Policy) bool { return p.ID == id }); i >= 0 {
		return list[i], nil
	}
	return Policy{}, fault.NotFound("escalation policy")
}

// Policies lists the workspace's policies, oldest first.
func (s *Service) Policies(ctx context.Context, who actor.Actor) ([]Policy, error) {
	return policiesOf(s.store.WorkspacePolicies(ctx, who.WorkspaceID))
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

// CreatePolicyIn is CreatePolicy as part of a larger change.
func (s *Service) CreatePolicyIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec PolicySpec) (Policy, error) {
	return s.savePolicy(ctx, tx, who, spec, func(all []Policy) (Policy, error) {
		if len(all) >= maxOfEach {
			return Policy{}, fault.Forbidden("a workspace can have at most %d escalation policies", maxOfEach)
		}
		return Policy{ID: db.NewID(), CreatedAt: tx.Now}, nil
	})
}

// UpdatePolicy replaces a policy. Escalations under way keep their place and follow the new steps.
func (s *Service) UpdatePolicy(ctx context.Context, who actor.Actor, id uuid.UUID, spec PolicySpec) (Policy, error) {
	return inTx(ctx, s.store, func(tx *db.Tx) (Policy, error) { return s.UpdatePolicyIn(ctx, tx, who, id, spec) })
}

// UpdatePolicyIn is UpdatePolicy as part of a larger change.
func (s *Service) UpdatePolicyIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, spec PolicySpec) (Policy, error) {
	return s.savePolicy(ctx, tx, who, spec, func(all []Policy) (Policy, error) { return findPolicy(all, id) })
}

func (s *Service) savePolicy(ctx context.Context, tx *db.Tx, who actor.Actor, spec PolicySpec, target func([]Policy) (Policy, error)) (p Policy, err error) {
	t, err := s.beginChange(ctx, tx, who)
	if err != nil {
		return p, err
	}
	all, err := policiesOf(tx.WorkspacePolicies(ctx, who.WorkspaceID))
	if err != nil {
		return p, err
	}
	p, err = target(all)
	if err != nil {
		return p, err
	}
	if err := spec.normalize(ctx, t, p.PolicySpec); err != nil {
		return p, err
	}
	p.PolicySpec = spec
	body, err := json.Marshal(spec)
	if err != nil {
		return p, err
	}
	err = tx.SavePolicy(ctx, db.SavePolicyParams{
		ID:          p.ID,
		WorkspaceID: who.WorkspaceID,
		Name:        spec.Name,
		Spec:        body,
		CreatedAt:   tx.Now,
	})
	if db.IsDuplicate(err, "escalation_policies_one_name") {
		return p, fault.Invalid("name", "is that of another policy")
	}
	return p, err
}

// DeletePolicy removes a policy and stops its escalations.
func (s *Service) DeletePolicy(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeletePolicyIn(ctx, tx, who, id) })
}

// DeletePolicyIn is DeletePolicy as part of a larger change.
func (s *Service) DeletePolicyIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if _, err := s.beginChange(ctx, tx, who); err != nil {
		return err
	}
	deleted, err := tx.DeletePolicy(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete policy: %w", err)
	}
	if deleted == 0 {
		return fault.NotFound("escalation policy")
	}
	return nil
}

// MonitorChoices lists the monitors that a form offers, by name.
func (s *Service) MonitorChoices(ctx context.Context, who actor.Actor) ([]db.MonitorsByNameRow, error) {
	return s.store.MonitorsByName(ctx, who.WorkspaceID, maxPolicyMonitors)
}
