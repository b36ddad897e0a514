package pings

import (
	"context"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/monitor"
	"stillup/internal/lib/secret"
	"stillup/internal/pipeline/monitorcache"
)

// TopicTokens is for a workspace in which a token or the ping key was replaced.
const TopicTokens db.Topic = "ping_tokens"

// Tokens stores and reads the secrets in ping URLs. Its callers decide who may see them.
type Tokens struct {
	store     *db.Store
	box       *secret.Box
	publicURL string
}

// NewTokens returns the tokens of the instance at publicURL.
func NewTokens(store *db.Store, box *secret.Box, publicURL string) *Tokens {
	return &Tokens{store: store, box: box, publicURL: publicURL}
}

// Seal returns the hash by which a token is found, and the encrypted token.
func (t *Tokens) Seal(token string) (hash, sealed []byte) {
	return secret.Hash(token), t.box.Seal([]byte(token))
}

// URL is where pings to the handle go.
func (t *Tokens) URL(handle Handle) string {
	return strings.TrimSuffix(t.publicURL+"/ping/"+handle.Token+"/"+handle.Slug, "/")
}

// Register stores the slugs of heartbeats that the transaction has just written, and gives each new one a token.
func (t *Tokens) Register(ctx context.Context, tx *db.Tx, entries []*monitorcache.Entry) error {
	var params db.SaveHeartbeatsParams
	for _, entry := range entries {
		hash, sealed := t.Seal(uuid.NewString())
		params.Ids = append(params.Ids, entry.ID)
		params.WorkspaceIds = append(params.WorkspaceIds, entry.WorkspaceID)
		params.TokenHashes = append(params.TokenHashes, hash)
		params.Tokens = append(params.Tokens, sealed)
		params.Slugs = append(params.Slugs, entry.Spec.Heartbeat.Slug)
		params.PullOnlies = append(params.PullOnlies, entry.Spec.Heartbeat.Mode == monitor.ModePull)
	}
	if err := tx.SaveHeartbeats(ctx, params); err != nil {
		return fmt.Errorf("save heartbeats: %w", err)
	}
	return nil
}

// Read decrypts the tokens of a workspace's heartbeats.
func (t *Tokens) Read(ctx context.Context, workspace uuid.UUID, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	rows, err := t.store.HeartbeatTokens(ctx, workspace, ids)
	if err != nil {
		return nil, fmt.Errorf("read ping tokens: %w", err)
	}
	tokens := make(map[uuid.UUID]string, len(rows))
	for _, row := range rows {
		token, err := t.box.Open(row.Token)
		if err != nil {
			return nil, fmt.Errorf("decrypt the ping token of heartbeat %s: %w", row.MonitorID, err)
		}
		tokens[row.MonitorID] = string(token)
	}
	return tokens, nil
}

// URLs returns the ping URLs of a workspace's heartbeats.
func (t *Tokens) URLs(ctx context.Context, workspace uuid.UUID, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	tokens, err := t.Read(ctx, workspace, ids)
	if err != nil {
		return nil, err
	}
	urls := make(map[uuid.UUID]string, len(tokens))
	for id, token := range tokens {
		urls[id] = t.URL(Handle{Token: token})
	}
	return urls, nil
}
