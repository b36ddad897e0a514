package configsync

import (
	"cmp"
	"context"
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
		run:    r,
		name:   configfile.Rotations,
		nameOf: named("name"),
		read:   r.readRotations,
		settle: settleRotation,
		write:  oneByOne(r.writeRotation),
		remove: r.eachID(r.OnCall.DeleteRotationIn),
	}
}

// readRotations gives a name to each who has left but keeps a turn, since leaving them out would move everyone else's.
func (r *run) readRotations(ctx context.Context) ([]*thing[oncall.RotationSpec], error) {
	rows, err := r.tx.WorkspaceRotations(ctx, r.who.WorkspaceID)
	things := make([]*thing[oncall.RotationSpec], len(rows))
	gone := 0
	for i := 0; err == nil && i < len(rows); i++ {
		things[i], err = fromJSON[oncall.RotationSpec](rows[i].ID, rows[i].Spec)
		for _, id := range things[i].spec.People {
			if _, member := r.stored.Key(configfile.People, id); !member {
				gone++
				r.addPerson("former-member-"+strconv.Itoa(gone), id)
			}
		}
	}
	return things, err
}

func settleRotation(want *oncall.RotationSpec, in setting[oncall.RotationSpec]) error {
	want.Name = text.Line(want.Name)
	if in.had != nil {
		want.StartDate = cmp.Or(want.StartDate, in.had.spec.StartDate)
	}
	return want.Normalize(in.now)
}

func (r *run) writeRotation(ctx context.Context, it *item[oncall.RotationSpec]) (uuid.UUID, error) {
	if it.had == nil {
		created, err := r.OnCall.CreateRotationIn(ctx, r.tx, r.who, *it.want)
		return created.ID, err
	}
	_, err := r.OnCall.UpdateRotationIn(ctx, r.tx, r.who, it.id, *it.want)
	return it.id, err
}

func (r *run) policySection() *section[oncall.PolicySpec] {
	return &section[oncall.PolicySpec]{
		run:    r,
		name:   configfile.Policies,
		nameOf: named("name"),
		read:   r.readPolicies,
		settle: settlePolicy,
		write:  oneByOne(r.writePolicy),
		remove: r.eachID(r.OnCall.DeletePolicyIn),
	}
}

func (r *run) readPolicies(ctx context.Context) ([]*thing[oncall.PolicySpec], error) {
	rows, err := r.tx.WorkspacePolicies(ctx, r.who.WorkspaceID)
	things := make([]*thing[oncall.PolicySpec], len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		things[i], err = fromJSON[oncall.PolicySpec](rows[i].ID, rows[i].Spec)
	}
	return things, err
}

func settlePolicy(want *oncall.PolicySpec, _ setting[oncall.PolicySpec]) (err error) {
	var bad fault.Fields
	want.Name = text.Line(want.Name)
	want.Tags, err = monitor.NormalizeTags(want.Tags)
	bad.Merge("tags", err)
	bad.Merge("", want.Normalize())
	return bad.Err()
}

func (r *run) writePolicy(ctx context.Context, it *item[oncall.PolicySpec]) (uuid.UUID, error) {
	if it.had == nil {
		created, err := r.OnCall.CreatePolicyIn(ctx, r.tx, r.who, *it.want)
		return created.ID, err
	}
	_, err := r.OnCall.UpdatePolicyIn(ctx, r.tx, r.who, it.id, *it.want)
	return it.id, err
}
