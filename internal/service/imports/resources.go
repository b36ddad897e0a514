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

// createEach creates the undecided items of a kind. A dry run trusts the checks that were made when the file was read.
func (r *run) createEach(ctx context.Context, kind string, create func(importer.Item, *Outcome) (uuid.UUID, error)) error {
	for _, i := range r.undecided(kind) {
		var id uuid.UUID
		if !r.DryRun {
			refusal, err := inSavepoint(ctx, r.tx, func() (err error) {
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
		r.setResult(i, Added, id)
	}
	return nil
}

func (r *run) channels(ctx context.Context) error {
	return r.createEach(ctx, importer.KindChannel, func(item importer.Item, _ *Outcome) (uuid.UUID, error) {
		config, err := channels.ParseConfig(item.Channel.Type, item.Channel.Config)
		if err != nil {
			return uuid.Nil, err
		}
		spec := channels.ChannelSpec{
			Name:    item.Name,
			Type:    item.Channel.Type,
			Config:  config,
			Routing: channels.Routing{Default: item.Channel.Default},
		}
		created, err := r.Channels.CreateIn(ctx, r.tx, r.who, spec)
		return created.ID, err
	})
}

func (r *run) statusPages(ctx context.Context) error {
	return r.createEach(ctx, importer.KindPage, func(item importer.Item, outcome *Outcome) (id uuid.UUID, err error) {
		spec := *item.StatusPage
		spec.Components = nil
		for _, component := range item.StatusPage.Components {
			id, imported := r.ids[component.MonitorID]
			if component.Manual() || imported {
				component.MonitorID = id
				spec.Components = append(spec.Components, component)
			}
		}
		if len(spec.Components) < len(item.StatusPage.Components) {
			outcome.Notes = append(outcome.Notes, noteMonitorsMissing)
		}
		create := func(spec statuspage.Spec) error {
			spec.Components = slices.Clone(spec.Components)
			page, err := r.StatusPages.CreateIn(ctx, r.tx, r.who, spec)
			id = page.ID
			return err
		}
		refusal, err := inSavepoint(ctx, r.tx, func() error { return create(spec) })
		if refusal == nil {
			return id, err
		}
		slugRefused := refusal.Code == fault.CodeConflict || refusal.Fields.Cause("slug") != ""
		if !slugRefused {
			return id, refusal
		}
		// Slugs are shared by the whole instance.
		spec.Slug = spec.Slug[:min(len(spec.Slug), 50)] + "-" + uuid.NewString()[:6]
		outcome.Notes = append(outcome.Notes, "Its address was taken, so it is at /status/"+spec.Slug+".")
		err = create(spec)
		return id, err
	})
}

func (r *run) windows(ctx context.Context) error {
	return r.createEach(ctx, importer.KindWindow, func(item importer.Item, outcome *Outcome) (uuid.UUID, error) {
		spec := *item.Maintenance
		spec.Monitors = r.resolve(spec.Monitors)
		spec.StatusPages = r.resolve(spec.StatusPages)
		if len(spec.Monitors) < len(item.Maintenance.Monitors) {
			outcome.Notes = append(outcome.Notes, noteMonitorsMissing)
		}
		created, err := r.Maintenance.CreateIn(ctx, r.tx, r.who, spec)
		return created.ID, err
	})
}
