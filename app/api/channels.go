package api

import (
	"context"
	"encoding/json"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"

	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/service/channels"
)

// ChannelConfig is the settings of whichever type the channel has.
type ChannelConfig struct{ json.RawMessage }

// Schema lists every type's settings, but leaves checking them to the type, whose errors are more precise.
func (ChannelConfig) Schema(registry huma.Registry) *huma.Schema {
	shapes := []*huma.Schema{{Type: huma.TypeObject, AdditionalProperties: true}}
	for _, kind := range channel.Types() {
		shapes = append(shapes, registry.Schema(reflect.TypeOf(kind.New()), true, kind.Name))
	}
	return &huma.Schema{AnyOf: shapes, Description: "The settings of the channel's type. Secrets are masked in responses."}
}

// ChannelSettings is the part of a channel that a caller sets.
type ChannelSettings struct {
	Name   string        `json:"name,omitempty"`
	Type   string        `json:"type"`
	Config ChannelConfig `json:"config"`
	channels.Routing
}

func (c ChannelSettings) spec() (channels.ChannelSpec, error) {
	config, err := channels.ParseConfig(c.Type, c.Config.RawMessage)
	return channels.ChannelSpec{Name: c.Name, Type: c.Type, Config: config, Routing: c.Routing}, err
}

// Channel is a stored channel.
type Channel struct {
	ID uuid.UUID `json:"id"`
	ChannelSettings
	BrokenReason  string    `json:"broken_reason,omitempty" doc:"Why the channel's last delivery failed permanently."`
	SigningSecret string    `json:"signing_secret,omitempty" doc:"A webhook's new signing secret. It is shown only in the response to the request that created it."`
	CreatedAt     time.Time `json:"created_at"`
}

func channelOf(c channels.Channel) Channel {
	config, _ := json.Marshal(c.Config) // it was read from JSON
	return Channel{
		ID:              c.ID,
		BrokenReason:    c.BrokenReason,
		SigningSecret:   c.SigningSecret,
		CreatedAt:       c.CreatedAt,
		ChannelSettings: ChannelSettings{Name: c.Name, Type: c.Type, Config: ChannelConfig{RawMessage: config}, Routing: c.Routing},
	}
}

type channelBody struct{ Body ChannelSettings }

type channelPatch struct {
	ByID
	Body Patch[ChannelSettings]
}

type deliveryQuery struct {
	ChannelID  string `query:"channel_id"`
	MonitorID  string `query:"monitor_id"`
	IncidentID string `query:"incident_id"`
	Paged
}

func (a *api) channelRoutes() {
	route(a, "GET /channels", "List channels, oldest first", a.listChannels)
	route(a, "POST /channels 201", "Create a channel", a.createChannel)
	route(a, "GET /channels/{id}", "Get a channel", a.getChannel)
	route(a, "PATCH /channels/{id}", "Update a channel", a.patchChannel)
	route(a, "DELETE /channels/{id}", "Delete a channel", a.deleteChannel)
	route(a, "POST /channels/{id}/test", "Send a test alert", a.testChannel)
	route(a, "GET /deliveries", "List deliveries, newest first", a.listDeliveries)
	route(a, "POST /deliveries/{id}/resend", "Resend a failed delivery", a.resendDelivery)
	route(a, "GET /paid-messages", "Get the monthly cap on SMS and voice calls, and this month's usage", a.getPaidMessages)
	route(a, "PATCH /paid-messages", "Update the monthly cap on SMS and voice calls", a.setPaidCap)
}

func (a *api) listChannels(ctx context.Context, who actor.Actor, in *Paged) (List[Channel], error) {
	all, err := a.Channels.List(ctx, who)
	if err != nil {
		return List[Channel]{}, err
	}
	page, err := pageThrough(*in, all, func(c channels.Channel) uuid.UUID { return c.ID })
	return convertList(page, channelOf), err
}

func (a *api) createChannel(ctx context.Context, who actor.Actor, in *channelBody) (Channel, error) {
	spec, err := in.Body.spec()
	if err != nil {
		return Channel{}, err
	}
	stored, err := a.Channels.Create(ctx, who, spec)
	return channelOf(stored), err
}

func (a *api) getChannel(ctx context.Context, who actor.Actor, in *ByID) (Channel, error) {
	stored, err := a.Channels.Get(ctx, who, in.id())
	return channelOf(stored), err
}

func (a *api) patchChannel(ctx context.Context, who actor.Actor, in *channelPatch) (Channel, error) {
	current, err := a.getChannel(ctx, who, &in.ByID)
	if err != nil {
		return Channel{}, err
	}
	if err := apply[Channel](a, in.Body, &current.ChannelSettings); err != nil {
		return Channel{}, err
	}
	spec, err := current.spec()
	if err != nil {
		return Channel{}, err
	}
	stored, err := a.Channels.Update(ctx, who, in.id(), spec)
	return channelOf(stored), err
}

func (a *api) deleteChannel(ctx context.Context, who actor.Actor, in *ByID) (none, error) {
	return none{}, a.Channels.Delete(ctx, who, in.id())
}

func (a *api) testChannel(ctx context.Context, who actor.Actor, in *ByID) (channels.Delivery, error) {
	return a.Channels.SendTest(ctx, who, in.id())
}

func (a *api) listDeliveries(ctx context.Context, who actor.Actor, in *deliveryQuery) (List[channels.Delivery], error) {
	page, err := a.Channels.Deliveries(ctx, who, channels.DeliveryQuery{
		ChannelID:  parseID(in.ChannelID),
		MonitorID:  parseID(in.MonitorID),
		IncidentID: parseID(in.IncidentID),
		Paging:     in.paging(),
	})
	return listOf(page), err
}

func (a *api) resendDelivery(ctx context.Context, who actor.Actor, in *ByID) (channels.Delivery, error) {
	return a.Channels.Resend(ctx, who, in.id())
}

func (a *api) getPaidMessages(ctx context.Context, who actor.Actor, _ *none) (channels.PaidMessages, error) {
	return a.Channels.PaidMessages(ctx, who)
}

func (a *api) setPaidCap(ctx context.Context, who actor.Actor, in *struct{ Body channels.PaidCap }) (channels.PaidMessages, error) {
	if err := a.Channels.SetPaidCap(ctx, who, in.Body); err != nil {
		return channels.PaidMessages{}, err
	}
	return a.Channels.PaidMessages(ctx, who)
}
