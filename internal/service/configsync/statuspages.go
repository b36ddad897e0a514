package configsync

import (
	"cmp"
	"context"
	"slices"

	"github.com/google/uuid"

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
		run:       r,
		name:      configfile.StatusPages,
		nameOf:    named("slug"),
		read:      r.readPages,
		normalize: r.normalizePage,
		write:     oneByOne(r.writePage),
		remove:    r.eachID(r.StatusPages.DeleteIn),
	}
}

func (r *run) readPages(ctx context.Context) (resources []*resource[Page], err error) {
	list, err := r.StatusPages.Find(ctx, r.tx.Queries, r.who.WorkspaceID, nil)
	if err != nil {
		return nil, err
	}

	for _, page := range list {
		spec := page.Spec
		spec.Components = slices.DeleteFunc(slices.Clone(spec.Components), func(component statuspage.Component) bool {
			_, exists := r.stored.Key(configfile.Monitors, component.MonitorID)
			return !component.Manual() && !exists
		})
		// Only a hash is stored, so the mask stands for the password throughout.
		if spec.Access == statuspage.Password {
			spec.Password = fields.Hidden
		}
		resources = append(resources, &resource[Page]{id: page.ID, spec: Page{Spec: spec, stored: &page}})
	}
	return resources, nil
}

func (r *run) normalizePage(want *Page, in defaultsContext[Page]) error {
	want.ExpandMonitors(&statuspage.Spec{})
	if err := want.Normalize(); err != nil {
		return err
	}
	if in.existing == nil {
		return nil
	}
	existing := &in.existing.spec
	hasPassword := want.Access == statuspage.Password
	switch {
	case hasPassword && (want.Password == "" || r.StatusPages.HasPassword(existing.stored, want.Password)):
		want.Password = existing.Password
	case !hasPassword && want.Password == fields.Hidden:
		want.Password = ""
	}
	want.KeepComponentIDs(&existing.Spec, func() uuid.UUID { return uuid.Nil })
	known := make(map[uuid.UUID]statuspage.Component, len(existing.Components))
	for _, component := range existing.Components {
		known[component.ID] = component
	}
	for i := range want.Components {
		component := &want.Components[i]
		if component.ID != uuid.Nil {
			component.Name = cmp.Or(component.Name, known[component.ID].Name)
			component.Status = known[component.ID].Status
		}
	}
	return nil
}

func (r *run) writePage(ctx context.Context, it *item[Page]) (uuid.UUID, error) {
	want := it.want.Spec
	if want.Password == fields.Hidden {
		want.Password = ""
	}
	if it.existing == nil {
		created, err := r.StatusPages.CreateIn(ctx, r.tx, r.who, want)
		return created.ID, err
	}
	_, err := r.StatusPages.UpdateIn(ctx, r.tx, r.who, it.id, func(spec *statuspage.Spec) error {
		*spec = want
		return nil
	})
	return it.id, err
}
