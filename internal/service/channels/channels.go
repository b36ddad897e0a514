// Package channels is what a user can do with alert channels, contact methods
// and the delivery log. Package notifier routes and sends the alerts.
package channels

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/channel"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/fields"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/notifier"
	"stillup/internal/service/limits"
)

const (
	maxChannels      = 200
	maxChannelName   = 100
	maxRemindMinutes = 7 * 24 * 60
)

// Service is every operation on channels, contact methods and deliveries.
type Service struct {
	store    *db.Store
	box      *secret.Box
	notifier *notifier.Notifier
}

// New returns the service.
func New(store *db.Store, box *secret.Box, notifier *notifier.Notifier) *Service {
	return &Service{store: store, box: box, notifier: notifier}
}

// Create stores a new channel.
func (s *Service) Create(ctx context.Context, who actor.Actor, spec ChannelSpec) (created Channel, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		created, err = s.CreateIn(ctx, tx, who, spec)
		return err
	})
	return created, err
}

// checkRecipient refuses at once an email address that would otherwise fail only when an alert is sent.
func (s *Service) checkRecipient(ctx context.Context, tx *db.Tx, workspaceID uuid.UUID, config channel.Config) error {
	emailConfig, isEmail := config.(*channel.Email)
	if !isEmail || !s.notifier.EmailEnabled() {
		return nil
	}
	err := limits.CheckEmailRecipient(ctx, tx.Queries, workspaceID, emailConfig.To)
	if refusal := fault.As(err); refusal != nil {
		return fault.Invalid("config.to", "cannot be used yet: %s", refusal.Message)
	}
	return err
}

// CreateIn is Create as part of a larger transaction.
func (s *Service) CreateIn(ctx context.Context, tx *db.Tx, who actor.Actor, spec ChannelSpec) (Channel, error) {
	if err := who.Require(actor.Member); err != nil {
		return Channel{}, err
	}
	signingSecret, err := spec.normalize(nil)
	if err != nil {
		return Channel{}, err
	}
	if err := s.checkRecipient(ctx, tx, who.WorkspaceID, spec.Config); err != nil {
		return Channel{}, err
	}
	existing, err := tx.ChannelRoutes(ctx, []uuid.UUID{who.WorkspaceID})
	if err != nil {
		return Channel{}, fmt.Errorf("count the channels of workspace %s: %w", who.WorkspaceID, err)
	}
	if len(existing) >= maxChannels {
		return Channel{}, fault.Forbidden("a workspace can have at most %d channels", maxChannels)
	}
	sealed, err := s.box.SealJSON(spec.Config)
	if err != nil {
		return Channel{}, fmt.Errorf("encrypt the channel's settings: %w", err)
	}
	id := db.NewID()
	err = tx.InsertChannel(ctx, db.InsertChannelParams{
		ID:            id,
		WorkspaceID:   who.WorkspaceID,
		Name:          spec.Name,
		Type:          spec.Type,
		Config:        sealed,
		CreatedAt:     tx.Now,
		IsDefault:     spec.Default,
		AllMonitors:   spec.AllMonitors,
		Tags:          db.Array(spec.Tags),
		Events:        db.Array(spec.Events),
		RemindMinutes: int32(spec.RemindMinutes),
	})
	if err != nil {
		return Channel{}, fmt.Errorf("insert channel %s: %w", id, err)
	}
	return s.announceChange(ctx, tx, who, id, signingSecret)
}

// Update replaces a channel's settings; masked secrets keep their value.
// Alerts that wait for a retry are tried at once with the new settings.
func (s *Service) Update(ctx context.Context, who actor.Actor, id uuid.UUID, spec ChannelSpec) (updated Channel, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		updated, err = s.UpdateIn(ctx, tx, who, id, spec)
		return err
	})
	return updated, err
}

// UpdateIn is Update as part of a larger transaction.
func (s *Service) UpdateIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, spec ChannelSpec) (Channel, error) {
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
	if err := s.checkRecipient(ctx, tx, who.WorkspaceID, spec.Config); err != nil {
		return Channel{}, err
	}
	sealed, err := s.box.SealJSON(spec.Config)
	if err != nil {
		return Channel{}, fmt.Errorf("encrypt the channel's settings: %w", err)
	}
	err = tx.UpdateChannel(ctx, db.UpdateChannelParams{
		ID:            id,
		WorkspaceID:   who.WorkspaceID,
		Name:          spec.Name,
		Config:        sealed,
		IsDefault:     spec.Default,
		AllMonitors:   spec.AllMonitors,
		Tags:          db.Array(spec.Tags),
		Events:        db.Array(spec.Events),
		RemindMinutes: int32(spec.RemindMinutes),
	})
	if err != nil {
		return Channel{}, fmt.Errorf("update channel %s: %w", id, err)
	}
	if err := tx.RetryChannelNow(ctx, id, tx.Now); err != nil {
		return Channel{}, fmt.Errorf("reschedule the pending deliveries of channel %s: %w", id, err)
	}
	return s.announceChange(ctx, tx, who, id, signingSecret)
}

func (s *Service) announceChange(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, signingSecret string) (Channel, error) {
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	saved, err := s.unmasked(ctx, tx.Queries, who, id)
	if err != nil {
		return Channel{}, err
	}
	saved.SigningSecret = signingSecret
	return saved.masked(), nil
}

// Delete removes a channel with its delivery log.
func (s *Service) Delete(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.DeleteIn(ctx, tx, who, id) })
}

// DeleteIn is Delete as part of a larger transaction.
func (s *Service) DeleteIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
		return fmt.Errorf("lock workspace %s: %w", who.WorkspaceID, err)
	}
	deleted, err := tx.DeleteChannel(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete channel %s: %w", id, err)
	}
	if deleted == 0 {
		return fault.NotFound("channel")
	}
	tx.Announce(db.Change{Topic: db.TopicChannels, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	if err := tx.DetachChannel(ctx, who.WorkspaceID, id); err != nil {
		return fmt.Errorf("remove channel %s from its monitors: %w", id, err)
	}
	return nil
}

// Get returns one channel.
func (s *Service) Get(ctx context.Context, who actor.Actor, id uuid.UUID) (Channel, error) {
	stored, err := s.unmasked(ctx, s.store.Queries, who, id)
	if err != nil {
		return Channel{}, err
	}
	return stored.masked(), nil
}

// List lists all of the workspace's channels, oldest first.
func (s *Service) List(ctx context.Context, who actor.Actor) ([]Channel, error) {
	list, err := s.ListWithSecrets(ctx, s.store.Queries, who.WorkspaceID)
	if err != nil {
		return nil, err
	}
	for i := range list {
		list[i] = list[i].masked()
	}
	return list, nil
}

// ListWithSecrets is List without the masking. The caller must not show the secrets.
func (s *Service) ListWithSecrets(ctx context.Context, q *db.Queries, workspaceID uuid.UUID) ([]Channel, error) {
	rows, err := q.WorkspaceChannels(ctx, workspaceID)
	if err != nil {
		return nil, fmt.Errorf("read the channels of workspace %s: %w", workspaceID, err)
	}
	list := make([]Channel, len(rows))
	for i, row := range rows {
		list[i], err = s.open(row)
		if err != nil {
			return nil, err
		}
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
	config, err := s.notifier.OpenConfig(row.Type, row.Config)
	if err != nil {
		return Channel{}, fmt.Errorf("read channel %s: %w", row.ID, err)
	}
	return Channel{
		ID:           row.ID,
		BrokenReason: row.BrokenReason,
		CreatedAt:    row.CreatedAt.UTC(),
		ChannelSpec: ChannelSpec{
			Name:   row.Name,
			Type:   row.Type,
			Config: config,
			Routing: Routing{
				Default:       row.IsDefault,
				AllMonitors:   row.AllMonitors,
				Tags:          row.Tags,
				Events:        row.Events,
				RemindMinutes: int(row.RemindMinutes),
			},
		},
	}, nil
}
