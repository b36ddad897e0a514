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
)

const (
	minToken, maxToken = 8, 128
	pingKeyLength      = 22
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

func (s *Service) seal(token string) (hash, sealed []byte) {
	return secret.Hash(token), s.box.Seal([]byte(token))
}

// URL is where pings to the handle go.
func (s *Service) URL(handle Handle) string {
	return strings.TrimSuffix(s.url+"/ping/"+handle.Token+"/"+handle.Slug, "/")
}

// PingURLs gives none to a viewer, since whoever has the URL can change the state.
func (s *Service) PingURLs(ctx context.Context, who actor.Actor, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	if !who.Can(actor.Member) {
		return nil, nil
	}
	urls, err := s.Tokens(ctx, who.WorkspaceID, ids)
	for id, token := range urls {
		urls[id] = s.URL(Handle{Token: token})
	}
	return urls, err
}

// Tokens opens the tokens of a workspace's heartbeats. The caller decides who may see them.
func (s *Service) Tokens(ctx context.Context, workspace uuid.UUID, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	rows, err := s.store.HeartbeatTokens(ctx, workspace, ids)
	tokens := make(map[uuid.UUID]string, len(rows))
	for _, row := range rows {
		token, err := s.box.Open(row.Token)
		if err != nil {
			return nil, err
		}
		tokens[row.MonitorID] = string(token)
	}
	return tokens, err
}

// ByToken finds the heartbeat of the actor's workspace that has the token.
func (s *Service) ByToken(who actor.Actor, token string) (uuid.UUID, error) {
	t, err := s.directory.find(Handle{Token: CanonicalToken(token)}, false)
	if err == nil && t.workspace != who.WorkspaceID {
		return uuid.Nil, ErrUnknown
	}
	return t.id, err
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
	hash, sealed := s.seal(token)
	release := db.ReleaseHeartbeatTokenParams{WorkspaceID: who.WorkspaceID, TokenHash: hash}
	release.NewHash, release.NewToken = s.seal(uuid.NewString())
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
	case err == nil && changed == 0:
		return ErrUnknown
	}
	tx.Announce(db.Change{Topic: TopicTokens, Workspace: who.WorkspaceID, IDs: []uuid.UUID{id}})
	return err
}

// PingKey is the workspace's key for slug URLs, made when it is first asked for.
func (s *Service) PingKey(ctx context.Context, who actor.Actor) (key string, err error) {
	if err := who.Require(actor.Member); err != nil {
		return "", err
	}
	read := func(q *db.Queries) error {
		sealed, err := q.PingKey(ctx, who.WorkspaceID)
		if err == nil {
			sealed, err = s.box.Open(sealed)
		}
		key = string(sealed)
		return err
	}
	if err := read(s.store.Queries); !db.IsNoRows(err) {
		return key, err
	}
	err = s.store.InTx(ctx, func(tx *db.Tx) error {
		_, err = tx.LockWorkspace(ctx, who.WorkspaceID)
		if err == nil {
			err = read(tx.Queries)
		}
		if db.IsNoRows(err) {
			key, err = s.SetPingKeyIn(ctx, tx, who, "")
		}
		return err
	})
	return key, err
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
	hash, sealed := s.seal(key)
	err := tx.SetPingKey(ctx, who.WorkspaceID, hash, sealed)
	if db.IsDuplicate(err, "ping_keys_key") {
		return "", fault.Conflict("another workspace already has this ping key")
	}
	tx.Announce(db.Change{Topic: TopicTokens, Workspace: who.WorkspaceID})
	return key, err
}
