package configsync

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"github.com/google/uuid"

	"stillup/internal/domain/maintenance"
	"stillup/internal/domain/statuspage"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/fields"
	"stillup/internal/service/statuspages"
)

// Page is a status page in a file.
type Page struct {
	statuspage.Spec
	stored *statuspages.Page
}

func (r *run) pageSection() *section[Page] {
	return &section[Page]{
		run:    r,
		name:   configfile.StatusPages,
		nameOf: named("slug"),
		read:   r.readPages,
		settle: r.settlePage,
		write:  oneByOne(r.writePage),
		remove: r.eachID(r.StatusPages.DeleteIn),
	}
}

func (r *run) readPages(ctx context.Context) (things []*thing[Page], err error) {
	list, err := r.StatusPages.Find(ctx, r.tx.Queries, r.who.WorkspaceID, nil)
	for _, p := range list {
		spec := p.Spec
		spec.Components = slices.DeleteFunc(slices.Clone(spec.Components), func(c statuspage.Component) bool {
			_, exists := r.stored.Key(configfile.Monitors, c.MonitorID)
			return !c.Manual() && !exists
		})
		// Only a hash is stored, so the mask stands for the password throughout.
		if spec.Access == statuspage.Password {
			spec.Password = fields.Hidden
		}
		things = append(things, &thing[Page]{id: p.ID, spec: Page{Spec: spec, stored: &p}})
	}
	return things, err
}

func (r *run) settlePage(want *Page, in setting[Page]) error {
	want.ExpandMonitors(&statuspage.Spec{})
	err := want.Normalize()
	if in.had == nil || err != nil {
		return err
	}
	had := &in.had.spec
	locked := want.Access == statuspage.Password
	switch {
	case locked && (want.Password == "" || r.StatusPages.HasPassword(had.stored, want.Password)):
		want.Password = had.Password
	case !locked && want.Password == fields.Hidden:
		want.Password = ""
	}
	want.KeepIdentities(&had.Spec, func() uuid.UUID { return uuid.Nil })
	known := make(map[uuid.UUID]statuspage.Component, len(had.Components))
	for _, c := range had.Components {
		known[c.ID] = c
	}
	for i := range want.Components {
		if c := &want.Components[i]; c.ID != uuid.Nil {
			c.Name = cmp.Or(c.Name, known[c.ID].Name)
			c.Status = known[c.ID].Status
		}
	}
	return nil
}

func (r *run) writePage(ctx context.Context, it *item[Page]) (uuid.UUID, error) {
	want := it.want.Spec
	if want.Password == fields.Hidden {
		want.Password = ""
	}
	if it.had == nil {
		created, err := r.StatusPages.CreateIn(ctx, r.tx, r.who, want)
		return created.ID, err
	}
	_, err := r.StatusPages.UpdateIn(ctx, r.tx, r.who, it.id, func(spec *statuspage.Spec) error {
		*spec = want
		return nil
	})
	return it.id, err
}

func (r *run) maintenanceSection() *section[maintenance.Spec] {
	return &section[maintenance.Spec]{
		run:    r,
		name:   configfile.Maintenance,
		nameOf: named("title"),
		read:   r.readWindows,
		settle: settleWindow,
		write:  oneByOne(r.writeWindow),
		remove: r.eachID(r.Maintenance.DeleteIn),
	}
}

func (r *run) readWindows(ctx context.Context) ([]*thing[maintenance.Spec], error) {
	rows, err := r.tx.FindWindows(ctx, r.who.WorkspaceID, nil, false)
	things := make([]*thing[maintenance.Spec], len(rows))
	for i := 0; err == nil && i < len(rows); i++ {
		things[i], err = fromJSON[maintenance.Spec](rows[i].ID, rows[i].Spec)
	}
	return things, err
}

func fromJSON[T any](id uuid.UUID, spec []byte) (*thing[T], error) {
	t := &thing[T]{id: id}
	return t, json.Unmarshal(spec, &t.spec)
}

// settleWindow starts a window without a start only the first time.
func settleWindow(want *maintenance.Spec, in setting[maintenance.Spec]) error {
	if in.had != nil && want.StartsAt.IsZero() {
		want.StartsAt = in.had.spec.StartsAt
	}
	return want.Normalize(in.now)
}

func (r *run) writeWindow(ctx context.Context, it *item[maintenance.Spec]) (uuid.UUID, error) {
	if it.had == nil {
		created, err := r.Maintenance.CreateIn(ctx, r.tx, r.who, *it.want)
		return created.ID, err
	}
	_, err := r.Maintenance.UpdateIn(ctx, r.tx, r.who, it.id, func(spec *maintenance.Spec) error {
		*spec = *it.want
		return nil
	})
	return it.id, err
}
