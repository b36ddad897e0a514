// Package alerts holds the channels, decides which of them hear of an event,
// and delivers to them at least once and in order.
package alerts

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/actor"
	"stillup/internal/channel"
	"stillup/internal/fault"
	"stillup/internal/fields"
	"stillup/internal/mail"
	"stillup/internal/monitor"
	"stillup/internal/netguard"
	"stillup/internal/secret"
	"stillup/internal/text"
)

const (
	maxChannels    = 200
	maxChannelName = 100
)

// Service is every operation on channels and deliveries.
type Service struct {
	store   *db.Store
	box     *secret.Box
	url     string
	senders map[netguard.Reach]*channel.Sender
}

// New returns the operations. Links in alerts start with publicURL.
func New(store *db.Store, box *secret.Box, guard *netguard.Guard, mailer *mail.Sender, publicURL string) *Service {
	now := func() time.Time { return store.Now() }
	return &Service{store: store, box: box, url: publicURL, senders: map[netguard.Reach]*channel.Sender{
		netguard.Public:  channel.NewSender(guard, netguard.Public, mailer, now),
		netguard.Private: channel.NewSender(guard, netguard.Private, mailer, now),
	}}
}

// Routing says which alerts a channel gets, beside those of the monitors that pick it.
type Routing struct {
	Default     bool     `json:"default,omitempty" label:"Default for new monitors" doc:"A monitor that is created without channels picks this one."`
	AllMonitors bool     `json:"all_monitors,omitempty" label:"All monitors" doc:"Gets the alerts of every monitor, now and later."`
	Tags        []string `json:"tags,omitempty" label:"Monitors with these tags" doc:"Gets the alerts of every monitor that has one of these tags."`
	Events      []string `json:"events,omitempty" label:"Events" advanced:"true" enum:"monitor.down,monitor.up,monitor.degraded,monitor.unknown,monitor.flapping,monitor.settled,incident.closed,certificate.expiring,domain.expiring,location.down,location.up,channel.broken" doc:"The kinds of event it gets; unless set, all but monitor.degraded and incident.closed."`
}

// ChannelSpec is everything that a person says about a channel.
type ChannelSpec struct {
	Name string
	Type string
	// Config comes from the New of the channel's type.
	Config channel.Config
	Routing
}

// Channel is a stored channel. Its secrets are masked.
type Channel struct {
	ID uuid.UUID
	ChannelSpec
	// BrokenReason is why the last delivery failed for good, or "".
	BrokenReason string
	CreatedAt    time.Time
	// SigningSecret is set only in the reply to the change that made one.
	SigningSecret string
}

// ParseConfig reads the JSON settings of a type of channel.
func ParseConfig(typeName string, raw []byte) (channel.Config, error) {
	kind, err := typeNamed(typeName)
	if err != nil {
		return nil, err
	}
	config := kind.New()
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.DisallowUnknownFields()
	return config, fault.FromJSON("config", decoder.Decode(config))
}

func typeNamed(name string) (channel.Type, error) {
	kind, ok := channel.TypeNamed(strings.ToLower(strings.TrimSpace(name)))
	if ok {
		return kind, nil
	}
	var names []string
	for _, t := range channel.Types() {
		names = append(names, t.Name)
	}
	return kind, fault.Invalid("type", "must be one of %s", strings.Join(names, ", "))
}

// normalize returns the signing secret, if it made one.
func (c *ChannelSpec) normalize(stored channel.Config) (signingSecret string, err error) {
	kind, err := typeNamed(c.Type)
	if err != nil {
		return "", err
	}
	var bad fault.Fields
	c.Type, c.Name = kind.Name, cmp.Or(text.Line(c.Name), kind.Label)
	if utf8.RuneCountInString(c.Name) > maxChannelName {
		bad.Add("name", "must be at most %d characters", maxChannelName)
	}
	c.Tags, err = monitor.NormalizeTags(c.Tags)
	bad.Merge("tags", err)
	slices.Sort(c.Events)
	c.Events = slices.Compact(c.Events)
	for _, event := range c.Events {
		if !slices.Contains(Events(), event) {
			bad.Add("events", "must be among %s", strings.Join(Events(), ", "))
		}
	}
	bad.Merge("config", fields.Unmask(c.Config, stored))
	webhook, signs := c.Config.(*channel.Webhook)
	makesSecret := signs && strings.TrimSpace(webhook.Secret) == ""
	bad.Merge("config", c.Config.Normalize())
	if makesSecret {
		signingSecret = webhook.Secret
	}
	return signingSecret, bad.Err()
}

// CreateChannel stores a new channel.
func (s *Service) CreateChannel(ctx context.Context, who actor.Actor, spec ChannelSpec) (created Channel, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		created, err = s.CreateChannelIn(ctx, tx, who, spec)
		return err
	})
	return created, err
}

// CreateChannelIn is CreateChannel as part of a larger change.
func (s *Service) CreateChannelIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec ChannelSpec) (Channel, error) {
	if err := who.Require(actor.Member); err != nil {
		return Channel{}, err
	}
	signingSecret, err := spec.normalize(nil)
	if err != nil {
		return Channel{}, err
	}
	if existing, err := tx.ChannelRoutes(ctx, []uuid.UUID{who.WorkspaceID}); err != nil {
		return Channel{}, err
	} else if len(existing) >= maxChannels {
		return Channel{}, fault.Forbidden("a workspace can have at most %d channels", maxChannels)
	}
	sealed, err := s.box.SealJSON(spec.Config)
	if err != nil {
		return Channel{}, err
	}
	id := db.NewID()
	if err := tx.InsertChannel(ctx, db.InsertChannelParams{
		ID: id, WorkspaceID: who.WorkspaceID, Name: spec.Name, Type: spec.Type, Config: sealed, CreatedAt: tx.Now,
		IsDefault: spec.Default, AllMonitors: spec.AllMonitors, Tags: db.Array(spec.Tags), Events: db.Array(spec.Events),
	}); err != nil {
		return Channel{}, err
	}
	return s.changed(ctx, tx, who, id, signingSecret)
}

// UpdateChannel replaces a channel's settings; masked secrets keep their value.
// Alerts that wait for a retry are tried at once with the new settings.
func (s *Service) UpdateChannel(ctx context.Context, who actor.Actor, id uuid.UUID, spec ChannelSpec) (updated Channel, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		updated, err = s.UpdateChannelIn(ctx, tx, who, id, spec)
		return err
	})
	return updated, err
}

// UpdateChannelIn is UpdateChannel as part of a larger change.
func (s *Service) UpdateChannelIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, spec ChannelSpec) (Channel, error) {
	if err := who.Require(actor.Member); err != nil {
		return Channel{}, err
	}
	stored, err := s.unmasked(ctx, tx.Queries, who, id)
	if err != nil {
		return Channel{}, err
	}
	if spec.Type != stored.Type {
		return Channel{}, fault.Invalid("type", "cannot be changed; create a new channel instead")
	}
	signingSecret, err := spec.normalize(stored.Config)
	if err != nil {
		return Channel{}, err
	}
	sealed, err := s.box.SealJSON(spec.Config)
	if err != nil {
		return Channel{}, err
	}
	if err := tx.UpdateChannel(ctx, db.UpdateChannelParams{
		ID: id, WorkspaceID: who.WorkspaceID, Name: spec.Name, Config: sealed,
		IsDefault: spec.Default, AllMonitors: spec.AllMonitors, Tags: db.Array(spec.Tags), Events: db.Array(spec.Events),
	}); err != nil {
		return Channel{}, err
	}
	if err := tx.RetryChannelNow(ctx, id, tx.Now); err != nil {
		return Channel{}, err
	}
	return s.changed(ctx, tx, who, id, signingSecret)
}

func (s *Service) changed(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, signingSecret string) (Channel, error) {
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	c, err := s.unmasked(ctx, tx.Queries, who, id)
	c.SigningSecret = signingSecret
	return c.masked(), err
}

// DeleteChannel removes a channel with its delivery log.
func (s *Service) DeleteChannel(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeleteChannelIn(ctx, tx, who, id) })
}

// DeleteChannelIn is DeleteChannel as part of a larger change.
func (s *Service) DeleteChannelIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
		return err
	}
	if deleted, err := tx.DeleteChannel(ctx, who.WorkspaceID, id); err != nil || deleted == 0 {
		return cmp.Or(err, fault.NotFound("channel"))
	}
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	return tx.DetachChannel(ctx, who.WorkspaceID, id)
}

// Channel returns one channel.
func (s *Service) Channel(ctx context.Context, who actor.Actor, id uuid.UUID) (Channel, error) {
	c, err := s.unmasked(ctx, s.store.Queries, who, id)
	return c.masked(), err
}

// Channels lists all of the workspace's channels, oldest first.
func (s *Service) Channels(ctx context.Context, who actor.Actor) ([]Channel, error) {
	rows, err := s.store.WorkspaceChannels(ctx, who.WorkspaceID)
	if err != nil {
		return nil, err
	}
	list := make([]Channel, len(rows))
	for i, row := range rows {
		c, err := s.open(row)
		if err != nil {
			return nil, err
		}
		list[i] = c.masked()
	}
	return list, nil
}

func (c Channel) masked() Channel {
	if c.Config != nil {
		fields.Mask(c.Config)
	}
	return c
}

func (s *Service) unmasked(ctx context.Context, q *db.Queries, who actor.Actor, id uuid.UUID) (Channel, error) {
	row, err := q.ChannelByID(ctx, who.WorkspaceID, id)
	if err != nil {
		return Channel{}, db.OrNotFound(err, "channel")
	}
	return s.open(row)
}

func (s *Service) open(row db.Channel) (Channel, error) {
	config, err := s.openConfig(row.Type, row.Config)
	return Channel{ID: row.ID, BrokenReason: row.BrokenReason, CreatedAt: row.CreatedAt.UTC(), ChannelSpec: ChannelSpec{
		Name: row.Name, Type: row.Type, Config: config,
		Routing: Routing{Default: row.IsDefault, AllMonitors: row.AllMonitors, Tags: row.Tags, Events: row.Events},
	}}, err
}

func (s *Service) openConfig(typeName string, sealed []byte) (channel.Config, error) {
	kind, err := typeNamed(typeName)
	if err != nil {
		return nil, err
	}
	config := kind.New()
	return config, s.box.OpenJSON(sealed, config)
}
