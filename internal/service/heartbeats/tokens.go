package heartbeats

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/pings"
)

const (
	minToken      = 8
	maxToken      = 128
	pingKeyLength = 22
)

func validToken(token string) bool {
	return len(token) >= minToken && len(token) <= maxToken && !strings.ContainsFunc(token, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_'
	})
}

// CanonicalToken puts a UUID in lower case; other tokens keep theirs.
func CanonicalToken(token string) string {
	if len(token) == len("00000000-0000-0000-0000-000000000000") && uuid.Validate(token) == nil {
		return strings.ToLower(token)
	}
	return token
}

// GatusToken is the token of the heartbeat that stands for a Gatus external
// endpoint. It takes in the key, since endpoints may share a bearer token.
func GatusToken(key, bearer string) string {
	return hex.EncodeToString(secret.Hash(key + "\x00" + bearer)[:16])
}

func errBadToken(field string) error {
	return fault.Invalid(field, "must be %d to %d letters, digits, hyphens and underscores", minToken, maxToken)
}

// URL is where pings to the handle go.
func (s *Service) URL(handle pings.Handle) string { return s.tokens.URL(handle) }

// PingURLs returns none to a viewer, since whoever has the URL can change the state.
func (s *Service) PingURLs(ctx context.Context, who actor.Actor, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	if !who.Can(actor.Member) {
		return nil, nil
	}
	return s.tokens.URLs(ctx, who.WorkspaceID, ids)
}

// Tokens decrypts the tokens of a workspace's heartbeats. The caller decides who may see them.
func (s *Service) Tokens(ctx context.Context, workspace uuid.UUID, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	return s.tokens.Read(ctx, workspace, ids)
}

// ByToken finds the heartbeat of the actor's workspace that has the token.
func (s *Service) ByToken(who actor.Actor, token string) (uuid.UUID, error) {
	target, err := s.intake.Lookup(pings.Handle{Token: CanonicalToken(token)})
	if err != nil {
		return uuid.Nil, err
	}
	if target.WorkspaceID != who.WorkspaceID {
		return uuid.Nil, ErrUnknown
	}
	return target.MonitorID, nil
}

// SetToken gives a heartbeat the token, or a random one if that is empty. The old one stops working.
func (s *Service) SetToken(ctx context.Context, who actor.Actor, id uuid.UUID, token string) error {
	return s.store.InTx(ctx, func(tx *db.Tx) error { return s.SetTokenIn(ctx, tx, who, id, token) })
}

// SetTokenIn is SetToken as part of a larger change, such as an import that keeps another product's URLs.
func (s *Service) SetTokenIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, token string) error {
	if err := who.Require(actor.Member); err != nil {
		return err
	}
	token = CanonicalToken(strings.TrimSpace(token))
	if token == "" {
		token = uuid.NewString()
	}
	if !validToken(token) {
		return errBadToken("token")
	}
	hash, sealed := s.tokens.Seal(token)
	release := db.ReleaseHeartbeatTokenParams{WorkspaceID: who.WorkspaceID, TokenHash: hash}
	release.NewHash, release.NewToken = s.tokens.Seal(uuid.NewString())
	if err := tx.ReleaseHeartbeatToken(ctx, release); err != nil {
		return fmt.Errorf("release heartbeat token: %w", err)
	}
	changed, err := tx.SetHeartbeatToken(ctx, db.SetHeartbeatTokenParams{
		WorkspaceID: who.WorkspaceID,
		MonitorID:   id,
		TokenHash:   hash,
		Token:       sealed,
	})
	switch {
	case db.IsDuplicate(err, "heartbeats_token"):
		return fault.Conflict("another heartbeat already has this token")
	case err != nil:
		return fmt.Errorf("set the ping token of heartbeat %s: %w", id, err)
	case changed == 0:
		return ErrUnknown
	}
	tx.Announce(db.Change{Topic: pings.TopicTokens, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	return nil
}

// PingKey is the workspace's key for slug URLs. It is created when it is first asked for.
func (s *Service) PingKey(ctx context.Context, who actor.Actor) (string, error) {
	if err := who.Require(actor.Member); err != nil {
		return "", err
	}
	key, err := s.readPingKey(ctx, s.store.Queries, who.WorkspaceID)
	if !db.IsNoRows(err) {
		return key, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		if _, err := tx.LockWorkspace(ctx, who.WorkspaceID); err != nil {
			return fmt.Errorf("lock workspace %s: %w", who.WorkspaceID, err)
		}
		key, err = s.readPingKey(ctx, tx.Queries, who.WorkspaceID)
		if db.IsNoRows(err) {
			key, err = s.SetPingKeyIn(ctx, tx, who, "")
		}
		return err
	})
	return key, err
}

func (s *Service) readPingKey(ctx context.Context, q *db.Queries, workspace uuid.UUID) (string, error) {
	sealed, err := q.PingKey(ctx, workspace)
	if err != nil {
		return "", fmt.Errorf("read the ping key of workspace %s: %w", workspace, err)
	}
	key, err := s.box.Open(sealed)
	if err != nil {
		return "", fmt.Errorf("decrypt the ping key of workspace %s: %w", workspace, err)
	}
	return string(key), nil
}

// SetPingKey gives the workspace the key, or a random one if that is empty. The old one stops working.
func (s *Service) SetPingKey(ctx context.Context, who actor.Actor, key string) (set string, err error) {
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		set, err = s.SetPingKeyIn(ctx, tx, who, key)
		return err
	})
	return set, err
}

// SetPingKeyIn is SetPingKey as part of a larger change.
func (s *Service) SetPingKeyIn(ctx context.Context, tx *db.Tx, who actor.Actor, key string) (string, error) {
	if err := who.Require(actor.Member); err != nil {
		return "", err
	}
	key = CanonicalToken(strings.TrimSpace(key))
	if key == "" {
		key = strings.ToLower(rand.Text()[:pingKeyLength])
	}
	if !validToken(key) {
		return "", errBadToken("key")
	}
	hash, sealed := s.tokens.Seal(key)
	err := tx.SetPingKey(ctx, who.WorkspaceID, hash, sealed)
	if db.IsDuplicate(err, "ping_keys_key") {
		return "", fault.Conflict("another workspace already has this ping key")
	}
	if err != nil {
		return "", fmt.Errorf("set the ping key of workspace %s: %w", who.WorkspaceID, err)
	}
	tx.Announce(db.Change{Topic: pings.TopicTokens, Workspace: who.WorkspaceID})
	return key, nil
}
