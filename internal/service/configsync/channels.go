package configsync

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/monitor"
	"stillup/internal/formats/configfile"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/service/channels"
)

// Channel is a channel in a file.
type Channel struct {
	Name   string         `json:"name,omitempty"`
	Type   string         `json:"type"`
	Config channel.Config `json:"config" doc:"The settings of the channel's type."`
	channels.Routing
}

var errTypeChanged = fault.Invalid("type", "cannot be changed; give the new one a key and a name of its own")

func (c *Channel) spec() channels.ChannelSpec {
	return channels.ChannelSpec{Name: c.Name, Type: c.Type, Config: c.Config, Routing: c.Routing}
}

func channelOf(spec channels.ChannelSpec) Channel {
	return Channel{Name: spec.Name, Type: spec.Type, Config: spec.Config, Routing: spec.Routing}
}

func typeName(typed string) string { return strings.ToLower(strings.TrimSpace(typed)) }

func (r *run) channelSection() *section[Channel] {
	return &section[Channel]{
		run:       r,
		name:      configfile.Channels,
		generated: []string{"config.secret"},
		read:      r.readChannels,
		normalize: normalizeChannel,
		write:     oneByOne(r.writeChannel),
		remove:    r.eachID(r.Channels.DeleteIn),
		nameOf: func(node *configfile.Node) string {
			kind, _ := channel.TypeNamed(typeName(node.Value("type")))
			return cmp.Or(node.Value("name"), kind.DefaultName(), "channel")
		},
		prepare: func(node *configfile.Node, c *Channel) {
			if kind, known := channel.TypeNamed(typeName(node.Value("type"))); known {
				c.Config = kind.New()
			}
		},
	}
}

func (r *run) readChannels(ctx context.Context) (resources []*resource[Channel], err error) {
	list, err := r.Channels.ListWithSecrets(ctx, r.tx.Queries, r.who.WorkspaceID)
	if err != nil {
		return nil, err
	}

	for _, c := range list {
		resources = append(resources, &resource[Channel]{id: c.ID, spec: channelOf(c.ChannelSpec)})
	}
	return resources, nil
}

func normalizeChannel(want *Channel, in defaultsContext[Channel]) error {
	if want.Config == nil {
		return fault.Invalid("type", "must be one of %s", strings.Join(channelTypes(), ", "))
	}
	var stored channel.Config
	if in.existing != nil {
		stored = in.existing.spec.Config
		if typeName(want.Type) != in.existing.spec.Type {
			return errTypeChanged
		}
		// Without this, an omitted secret would be generated again on every apply.
		if webhook, signs := want.Config.(*channel.Webhook); signs && strings.TrimSpace(webhook.Secret) == "" {
			webhook.Secret = fields.Hidden
		}
	}
	spec := want.spec()
	err := spec.Normalize(stored)
	*want = channelOf(spec)
	return err
}

func channelTypes() (names []string) {
	for _, kind := range channel.Types() {
		names = append(names, kind.Name)
	}
	return names
}

func (r *run) writeChannel(ctx context.Context, it *item[Channel]) (uuid.UUID, error) {
	if it.existing == nil {
		r.defaults = nil
		created, err := r.Channels.CreateIn(ctx, r.tx, r.who, it.want.spec())
		return created.ID, err
	}
	_, err := r.Channels.UpdateIn(ctx, r.tx, r.who, it.id, it.want.spec())
	return it.id, err
}

// defaultChannels returns the channels that are the default once the file is applied.
func (r *run) defaultChannels() []uuid.UUID {
	if r.defaults != nil {
		return slices.Clone(r.defaults)
	}
	ids := []uuid.UUID{}
	for _, res := range r.channels.resources {
		if res.spec.Default && !res.claimed && !r.channels.willPrune(res) {
			ids = append(ids, res.id)
		}
	}
	for _, it := range r.channels.items {
		if it.want != nil && it.want.Default {
			ids = append(ids, it.id)
		}
	}
	r.defaults = ids[:min(len(ids), monitor.MaxChannels)]
	return slices.Clone(r.defaults)
}
