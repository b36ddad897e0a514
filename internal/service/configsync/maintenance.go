package configsync

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/internal/domain/maintenance"
	"stillup/internal/formats/configfile"
)

func (r *run) maintenanceSection() *section[maintenance.Spec] {
	return &section[maintenance.Spec]{
		run:       r,
		name:      configfile.Maintenance,
		nameOf:    named("title"),
		read:      r.readWindows,
		normalize: normalizeWindow,
		write:     oneByOne(r.writeWindow),
		remove:    r.eachID(r.Maintenance.DeleteIn),
	}
}

func (r *run) readWindows(ctx context.Context) ([]*resource[maintenance.Spec], error) {
	rows, err := r.tx.FindWindows(ctx, r.who.WorkspaceID, nil, false)
	if err != nil {
		return nil, fmt.Errorf("read maintenance windows: %w", err)
	}
	resources := make([]*resource[maintenance.Spec], len(rows))
	for i, row := range rows {
		resources[i], err = fromJSON[maintenance.Spec](row.ID, row.Spec)
		if err != nil {
			return nil, err
		}
	}
	return resources, nil
}

// normalizeWindow keeps the stored start of a window that has none in the file, so that it starts only once.
func normalizeWindow(want *maintenance.Spec, in defaultsContext[maintenance.Spec]) error {
	if in.existing != nil && want.StartsAt.IsZero() {
		want.StartsAt = in.existing.spec.StartsAt
	}
	return want.Normalize(in.now)
}

func (r *run) writeWindow(ctx context.Context, it *item[maintenance.Spec]) (uuid.UUID, error) {
	if it.existing == nil {
		created, err := r.Maintenance.CreateIn(ctx, r.tx, r.who, *it.want)
		return created.ID, err
	}
	_, err := r.Maintenance.UpdateIn(ctx, r.tx, r.who, it.id, func(spec *maintenance.Spec) error {
		*spec = *it.want
		return nil
	})
	return it.id, err
}
