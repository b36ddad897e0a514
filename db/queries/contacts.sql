-- name: InsertContact :exec
INSERT INTO channels (id, workspace_id, user_id, via_id, name, type, config, address_hash, verified_at, created_at, is_default, all_monitors, tags, events)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, false, false, '{}', '{}')
ON CONFLICT (workspace_id, user_id, address_hash) DO NOTHING;

-- name: PersonContacts :many
SELECT * FROM channels WHERE workspace_id = $1 AND user_id = @user_id::uuid ORDER BY id;

-- name: ContactByID :one
SELECT * FROM channels WHERE workspace_id = $1 AND id = $2 AND user_id IS NOT NULL;

-- name: VerifiedContacts :many
SELECT id, type, broken_reason FROM channels
WHERE workspace_id = $1 AND user_id = @user_id::uuid AND verified_at IS NOT NULL ORDER BY id FOR KEY SHARE;

-- name: SetContactCode :exec
UPDATE channels SET code_hash = $2, code_until = $3 WHERE id = $1;

-- name: VerifyContact :exec
UPDATE channels SET verified_at = $2, code_hash = NULL, code_until = NULL, broken_reason = '', broken_told = false WHERE id = $1;

-- name: DeleteContact :exec
DELETE FROM channels WHERE workspace_id = $1 AND id = $2 AND user_id IS NOT NULL;

-- name: MemberEmail :one
SELECT u.email FROM memberships m JOIN users u ON u.id = m.user_id WHERE m.workspace_id = $1 AND m.user_id = $2;

-- name: BrokenContacts :many
SELECT name, broken_reason FROM channels WHERE workspace_id = $1 AND user_id IS NOT NULL AND broken_reason <> '' ORDER BY id;
