-- name: LockAccounts :exec
-- Serialises sign-ups, so that only one of them can be the first.
SELECT pg_advisory_xact_lock(hashtext('stillup.accounts'));

-- name: AnyUser :one
SELECT EXISTS (SELECT FROM users);

-- name: InsertUser :execrows
INSERT INTO users (id, email, password_hash, verified_at, created_at)
VALUES ($1, $2, $3, $4, $5) ON CONFLICT (email) DO NOTHING;

-- name: UserByEmail :one
SELECT * FROM users WHERE email = $1;

-- name: UserByID :one
SELECT * FROM users WHERE id = $1;

-- name: SetPassword :exec
UPDATE users SET password_hash = $2 WHERE id = $1;

-- name: VerifyUser :exec
UPDATE users SET verified_at = coalesce(verified_at, @now::timestamptz) WHERE id = @id;

-- name: InsertAccountWorkspace :exec
INSERT INTO workspaces (id, name, operator, created_at) VALUES ($1, $2, $3, $4);

-- name: RenameWorkspace :exec
UPDATE workspaces SET name = $2 WHERE id = $1;

-- name: InsertMembership :exec
INSERT INTO memberships (workspace_id, user_id, role, created_at)
VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING;

-- name: UserWorkspaces :many
SELECT w.id, w.name, m.role FROM memberships m JOIN workspaces w ON w.id = m.workspace_id
WHERE m.user_id = $1 ORDER BY m.created_at DESC, w.id DESC;

-- name: ListMembers :many
SELECT u.id, u.email, u.verified_at, (u.totp_secret IS NOT NULL)::boolean AS two_step, m.role, m.created_at
FROM memberships m JOIN users u ON u.id = m.user_id
WHERE m.workspace_id = $1 ORDER BY m.created_at, u.id;

-- name: LockMemberRole :one
SELECT role FROM memberships WHERE workspace_id = $1 AND user_id = $2 FOR UPDATE;

-- name: SetMemberRole :exec
UPDATE memberships SET role = $3 WHERE workspace_id = $1 AND user_id = $2;

-- name: DeleteMembership :exec
DELETE FROM memberships WHERE workspace_id = $1 AND user_id = $2;

-- name: InsertSession :exec
INSERT INTO sessions (id, token_hash, user_id, workspace_id, user_agent, address, created_at, last_seen_at)
VALUES (@id, @token_hash, @user_id, @workspace_id, @user_agent, @address, @now, @now);

-- name: SessionByToken :one
SELECT s.id, s.created_at, s.last_seen_at, m.role, sqlc.embed(u), sqlc.embed(w)
FROM sessions s
JOIN memberships m ON m.workspace_id = s.workspace_id AND m.user_id = s.user_id
JOIN users u ON u.id = s.user_id
JOIN workspaces w ON w.id = s.workspace_id
WHERE s.token_hash = @token_hash AND s.last_seen_at > @idle_since;

-- name: TouchSession :exec
UPDATE sessions SET last_seen_at = $2 WHERE id = $1;

-- name: MoveSession :execrows
UPDATE sessions s SET workspace_id = m.workspace_id FROM memberships m
WHERE s.id = @id AND m.user_id = s.user_id AND m.workspace_id = @workspace_id;

-- name: ListSessions :many
SELECT id, user_agent, address, last_seen_at FROM sessions
WHERE user_id = @user_id AND last_seen_at > @idle_since ORDER BY last_seen_at DESC LIMIT 100;

-- name: DeleteSession :execrows
DELETE FROM sessions WHERE user_id = $1 AND id = $2;

-- name: DeleteOtherSessions :exec
DELETE FROM sessions WHERE user_id = @user_id AND id <> @keep;

-- name: InsertAccountToken :exec
INSERT INTO account_tokens (token_hash, purpose, user_id, expires_at) VALUES ($1, $2, $3, $4);

-- name: AccountTokenValid :one
SELECT EXISTS (SELECT FROM account_tokens WHERE token_hash = @token_hash AND purpose = @purpose AND expires_at > @now);

-- name: UseAccountToken :one
DELETE FROM account_tokens WHERE token_hash = @token_hash AND purpose = @purpose AND expires_at > @now
RETURNING user_id;

-- name: DeleteAccountTokens :exec
DELETE FROM account_tokens WHERE user_id = $1 AND purpose = $2;

-- name: InsertInvitation :exec
INSERT INTO invitations (id, workspace_id, token_hash, email, role, created_at, expires_at)
VALUES ($1, $2, $3, $4, $5, $6, $7);

-- name: InvitationByToken :one
SELECT i.id, i.workspace_id, i.email, i.role, w.name AS workspace
FROM invitations i JOIN workspaces w ON w.id = i.workspace_id
WHERE i.token_hash = @token_hash AND i.expires_at > @now;

-- name: ListInvitations :many
SELECT id, email, role, expires_at FROM invitations
WHERE workspace_id = @workspace_id AND expires_at > @now ORDER BY created_at;

-- name: DeleteInvitation :execrows
DELETE FROM invitations WHERE workspace_id = $1 AND id = $2;

-- name: InsertAPIKey :exec
INSERT INTO api_keys (id, workspace_id, name, key_hash, hint, read_only, created_at, expires_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8);

-- name: APIKeyByHash :one
SELECT k.id, k.name, k.read_only, k.expires_at, k.last_used_at, sqlc.embed(w)
FROM api_keys k JOIN workspaces w ON w.id = k.workspace_id WHERE k.key_hash = $1;

-- name: TouchAPIKey :exec
UPDATE api_keys SET last_used_at = $2 WHERE id = $1;

-- name: ListAPIKeys :many
SELECT id, name, hint, read_only, created_at, expires_at, last_used_at FROM api_keys
WHERE workspace_id = $1 ORDER BY created_at DESC, id DESC;

-- name: DeleteAPIKey :execrows
DELETE FROM api_keys WHERE workspace_id = $1 AND id = $2;

-- name: SweepAccounts :exec
WITH idle AS (DELETE FROM sessions WHERE last_seen_at <= @idle_since),
     links AS (DELETE FROM account_tokens t WHERE t.expires_at <= @now),
     invited AS (DELETE FROM invitations i WHERE i.expires_at <= @now)
DELETE FROM rate_limits WHERE resets_at <= @now;
