package imports

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"stillup/internal/domain/statuspage"
	"stillup/internal/formats/importer"
	"stillup/internal/lib/fault"
	"stillup/internal/service/channels"
)

const noteMonitorsMissing = "Some of its monitors were not imported."

// each creates the open items of a kind. A dry run trusts the checks that were made when the file was read.
func (r *run) each(ctx context.Context, kind string, create func(importer.Item, *Outcome) (uuid.UUID, error)) error {
	for _, i := range r.open(kind) {
		var id uuid.UUID
		if !r.DryRun {
			refusal, err := attempt(ctx, r.tx, func() (err error) {
				id, err = create(r.Items[i], &r.outcomes[i])
				return err
			})
			if err != nil {
				return err
			}
			if refusal != nil {
				r.outcomes[i].skip(refusal.Error() + ".")
				continue
			}
		}
		r.settle(i, Added, id)
	}
	return nil
}

func (r *run) channels(ctx context.Context) error {
	return r.each(ctx, importer.KindChannel, func(it importer.Item, _ *Outcome) (uuid.UUID, error) {
		config, err := channels.ParseConfig(it.Channel.Type, it.Channel.Config)
		if err != nil {
			return uuid.Nil, err
		}
		spec := channels.ChannelSpec{
			Name:    it.Name,
			Type:    it.Channel.Type,
			Config:  config,
			Routing: channels.Routing{Default: it.Channel.Default},
		}
		created, err := r.Channels.CreateIn(ctx, r.tx, r.who, spec)
		return created.ID, err
	})
}

func (r *run) statusPages(ctx context.Context) error {
	return r.each(ctx, importer.KindPage, func(it importer.Item, o *Outcome) (id uuid.UUID, err error) {
		spec := *it.StatusPage
		spec.Components = nil
		for _, c := range it.StatusPage.Components {
			manual := c.Manual()
			c.MonitorID = r.ids[c.MonitorID]
			if manual || !c.Manual() {
				spec.Components = append(spec.Components, c)
			}
		}
		if len(spec.Components) < len(it.StatusPage.Components) {
			o.Notes = append(o.Notes, noteMonitorsMissing)
		}
		create := func(spec statuspage.Spec) error {
			spec.Components = slices.Clone(spec.Components)
			page, err := r.StatusPages.CreateIn(ctx, r.tx, r.who, spec)
			id = page.ID
			return err
		}
		refusal, err := attempt(ctx, r.tx, func() error { return create(spec) })
		if refusal == nil {
			return id, err
		}
		if refusal.Code != fault.CodeConflict && refusal.Fields.Cause("slug") == "" {
			return id, refusal
		}
		// Slugs are shared by the whole instance.
		spec.Slug = spec.Slug[:min(len(spec.Slug), 50)] + "-" + uuid.NewString()[:6]
		o.Notes = append(o.Notes, "Its address was taken, so it is at /status/"+spec.Slug+".")
		err = create(spec)
		return id, err
	})
}

func (r *run) windows(ctx context.Context) error {
	return r.each(ctx, importer.KindWindow, func(it importer.Item, o *Outcome) (uuid.UUID, error) {
		spec := *it.Maintenance
		spec.Monitors = r.resolve(spec.Monitors)
		spec.StatusPages = r.resolve(spec.StatusPages)
		if len(spec.Monitors) < len(it.Maintenance.Monitors) {
			o.Notes = append(o.Notes, noteMonitorsMissing)
		}
		created, err := r.Maintenance.CreateIn(ctx, r.tx, r.who, spec)
		return created.ID, err
	})
}
