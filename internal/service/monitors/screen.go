package monitors

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/pipeline/monitorcache"
)

// Screened is what would become of a draft.
type Screened struct {
	// DuplicateOf is the monitor, or the earlier draft, that has exactly these settings.
	DuplicateOf uuid.UUID
	// SlowedFrom is the interval that was raised to the shortest allowed, or zero.
	SlowedFrom int
	Refusal    error
}

// Screen normalizes drafts in place and judges each alone, so that CreateIn will take those that are
// neither duplicates nor refused. They may not depend on others. Reserved monitors count towards the quota.
func (s *Service) Screen(ctx context.Context, tx *db.Tx, who actor.Actor, drafts []Draft, reserved int) ([]Screened, error) {
	rules, err := s.lock(ctx, tx, who)
	if err != nil {
		return nil, err
	}
	verdicts := make([]Screened, len(drafts))
	fingerprints := make([][]byte, len(drafts))
	for i := range drafts {
		fingerprints[i], err = s.screen(ctx, rules, &drafts[i], &verdicts[i])
		if err != nil {
			return nil, err
		}
	}
	duplicates, err := tx.MonitorTwins(ctx, fingerprints, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("look for duplicate monitors: %w", err)
	}
	if !who.Operator {
		count, err := tx.CountMonitors(ctx, who.WorkspaceID)
		if err != nil {
			return nil, fmt.Errorf("count monitors: %w", err)
		}
		reserved += int(count)
	}
	taken := make(map[string]uuid.UUID, len(drafts))
	for _, duplicate := range duplicates {
		taken[string(duplicate.Fingerprint)] = duplicate.ID
	}
	for i := range verdicts {
		v := &verdicts[i]
		v.DuplicateOf = taken[string(fingerprints[i])]
		switch {
		case v.Refusal != nil || v.DuplicateOf != uuid.Nil:
		case reserved >= rules.quotas.Monitors:
			v.Refusal = fault.Forbidden("this workspace can have at most %d monitors", rules.quotas.Monitors)
		default:
			taken[string(fingerprints[i])] = drafts[i].ID
			reserved++
		}
	}
	return verdicts, nil
}

func (s *Service) screen(ctx context.Context, rules *rules, draft *Draft, verdict *Screened) (fingerprint []byte, err error) {
	entry := &monitorcache.Entry{ID: draft.ID, Spec: draft.Spec}
	spec := &entry.Spec
	if spec.Channels == nil {
		spec.Channels = rules.defaultChannels()
	}
	shortest := rules.shortestInterval(spec)
	if spec.IntervalSeconds > 0 && spec.IntervalSeconds < shortest {
		verdict.SlowedFrom = spec.IntervalSeconds
		spec.IntervalSeconds = shortest
	}
	if len(spec.DependsOn) > 0 {
		verdict.Refusal = fault.Invalid("depends_on", "can be set only once the monitor exists")
		return nil, nil
	}
	err = rules.check(ctx, []*monitorcache.Entry{entry})
	if fault.As(err) != nil {
		verdict.Refusal = err
		return nil, nil //nolint:nilerr // the refusal is the verdict
	}
	if err != nil {
		return nil, err
	}
	draft.Spec = *spec
	row, err := s.row(entry, rules.tx.Now)
	return row.Fingerprint, err
}
