package accounts

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
)

const (
	maxKeys       = 100
	maxKeyDays    = 3650
	keyHintLength = 4
)

// APIKey is what is stored about a key, without the key itself.
type APIKey = db.ListAPIKeysRow

// NewKey is a request for an API key.
type NewKey struct {
	Name     string
	ReadOnly bool
	Days     int // until it expires; 0 for never
}

// CreateKey returns the key, which is stored only as a hash and cannot be shown again.
func (s *Service) CreateKey(ctx context.Context, who actor.Actor, request NewKey) (string, error) {
	keys, err := s.Keys(ctx, who)
	if err != nil {
		return "", err
	}
	if len(keys) >= maxKeys {
		return "", fault.Conflict("a workspace can have at most %d API keys; revoke one first", maxKeys)
	}
	name, err := cleanName(request.Name)
	if err != nil {
		return "", err
	}
	if request.Days < 0 || request.Days > maxKeyDays {
		return "", fault.Invalid("days", "must be between 0 and %d", maxKeyDays)
	}
	key := secret.NewToken()
	row := keyRow(who, name, key, s.store.Now())
	row.ReadOnly = request.ReadOnly
	if request.Days > 0 {
		row.ExpiresAt = new(row.CreatedAt.AddDate(0, 0, request.Days))
	}
	if err := s.store.InsertAPIKey(ctx, row); err != nil {
		return "", fmt.Errorf("insert API key %s: %w", row.ID, err)
	}
	return key, nil
}

func keyRow(who actor.Actor, name, key string, now time.Time) db.InsertAPIKeyParams {
	return db.InsertAPIKeyParams{
		ID:          db.NewID(),
		WorkspaceID: who.WorkspaceID,
		Name:        name,
		CreatedAt:   now,
		KeyHash:     secret.Hash(strings.TrimSpace(key)),
		Hint:        strings.ToValidUTF8(key[len(key)-keyHintLength:], ""),
	}
}

// Keys lists the workspace's API keys, newest first.
func (s *Service) Keys(ctx context.Context, who actor.Actor) ([]APIKey, error) {
	if err := who.Require(actor.Admin); err != nil {
		return nil, err
	}
	keys, err := s.store.ListAPIKeys(ctx, who.WorkspaceID)
	if err != nil {
		return nil, fmt.Errorf("read API keys: %w", err)
	}
	return keys, nil
}

// RevokeKey stops a key from working at once.
func (s *Service) RevokeKey(ctx context.Context, who actor.Actor, id uuid.UUID) error {
	if err := who.Require(actor.Admin); err != nil {
		return err
	}
	rows, err := s.store.DeleteAPIKey(ctx, who.WorkspaceID, id)
	if err != nil {
		return fmt.Errorf("delete API key %s: %w", id, err)
	}
	if rows == 0 {
		return fault.NotFound("API key")
	}
	return nil
}

// Authenticate finds who an API key acts as: a member of its workspace, or a
// viewer if the key is read-only.
func (s *Service) Authenticate(ctx context.Context, apiKey string) (actor.Actor, error) {
	key, err := s.store.APIKeyByHash(ctx, secret.Hash(strings.TrimSpace(apiKey)))
	if err != nil {
		return actor.Actor{}, orElse(err, "look up the API key", fault.Unauthorized("the API key is missing or unknown"))
	}
	now := s.store.Now()
	if key.ExpiresAt != nil && !now.Before(*key.ExpiresAt) {
		return actor.Actor{}, fault.Unauthorized("the API key has expired")
	}
	if key.LastUsedAt == nil || now.Sub(*key.LastUsedAt) > touchEvery {
		if err := s.store.TouchAPIKey(ctx, key.ID, &now); err != nil {
			return actor.Actor{}, fmt.Errorf("record the use of API key %s: %w", key.ID, err)
		}
	}
	if key.ReadOnly {
		return actorIn(key.Workspace, actor.Viewer, key.Name), nil
	}
	return actorIn(key.Workspace, actor.Member, key.Name), nil
}
