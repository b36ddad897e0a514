package configsync

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/google/uuid"

	"stillup/internal/domain/monitor"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/text"
	"stillup/internal/service/oncall"
)

func (r *run) rotationSection() *section[oncall.RotationSpec] {
	return &section[oncall.RotationSpec]{
		run:       r,
		name:      configfile.Rotations,
		nameOf:    named("name"),
		read:      r.readRotations,
		normalize: normalizeRotation,
		write:     oneByOne(r.writeRotation),
		remove:    r.eachID(r.OnCall.DeleteRotationIn),
	}
}

// readRotations gives a key to each former member who still has a turn, because leaving them out would move the other turns.
func (r *run) readRotations(ctx context.Context) ([]*resource[oncall.RotationSpec], error) {
	rows, err := r.tx.WorkspaceRotations(ctx, r.who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read rotations: %w", err)
	}
	resources := make([]*resource[oncall.RotationSpec], len(rows))
	formerMembers := 0
	for i, row := range rows {
		resources[i], err = fromJSON[oncall.RotationSpec](row.ID, row.Spec)
		if err != nil {
			return nil, err
		}
		for _, id := range resources[i].spec.People {
			if _, member := r.stored.Key(configfile.People, id); !member {
				formerMembers++
				r.addPerson("former-member-"+strconv.Itoa(formerMembers), id)
			}
		}
	}
	return resources, nil
}

func normalizeRotation(want *oncall.RotationSpec, in defaultsContext[oncall.RotationSpec]) error {
	want.Name = text.Line(want.Name)
	if in.existing != nil {
		want.StartDate = cmp.Or(want.StartDate, in.existing.spec.StartDate)
	}
	return want.Normalize(in.now)
}

func (r *run) writeRotation(ctx context.Context, it *item[oncall.RotationSpec]) (uuid.UUID, error) {
	if it.existing == nil {
		created, err := r.OnCall.CreateRotationIn(ctx, r.tx, r.who, *it.want)
		return created.ID, err
	}
	_, err := r.OnCall.UpdateRotationIn(ctx, r.tx, r.who, it.id, *it.want)
	return it.id, err
}

func (r *run) policySection() *section[oncall.PolicySpec] {
	return &section[oncall.PolicySpec]{
		run:       r,
		name:      configfile.Policies,
		nameOf:    named("name"),
		read:      r.readPolicies,
		normalize: normalizePolicy,
		write:     oneByOne(r.writePolicy),
		remove:    r.eachID(r.OnCall.DeletePolicyIn),
	}
}

func (r *run) readPolicies(ctx context.Context) ([]*resource[oncall.PolicySpec], error) {
	rows, err := r.tx.WorkspacePolicies(ctx, r.who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read escalation policies: %w", err)
	}
	resources := make([]*resource[oncall.PolicySpec], len(rows))
	for i, row := range rows {
		resources[i], err = fromJSON[oncall.PolicySpec](row.ID, row.Spec)
		if err != nil {
			return nil, err
		}
	}
	return resources, nil
}

func normalizePolicy(want *oncall.PolicySpec, _ defaultsContext[oncall.PolicySpec]) (err error) {
	var bad fault.Fields
	want.Name = text.Line(want.Name)
	want.Tags, err = monitor.NormalizeTags(want.Tags)
	bad.Merge("tags", err)
	bad.Merge("", want.Normalize())
	return bad.Err()
}

func (r *run) writePolicy(ctx context.Context, it *item[oncall.PolicySpec]) (uuid.UUID, error) {
	if it.existing == nil {
		created, err := r.OnCall.CreatePolicyIn(ctx, r.tx, r.who, *it.want)
		return created.ID, err
	}
	_, err := r.OnCall.UpdatePolicyIn(ctx, r.tx, r.who, it.id, *it.want)
	return it.id, err
}
