-- name: LockUser :one
SELECT * FROM users WHERE id = $1 FOR NO KEY UPDATE;

-- name: SetTOTP :exec
UPDATE users SET totp_secret = $2, totp_step = $3 WHERE id = $1;

-- name: DeleteRecoveryCodes :exec
DELETE FROM recovery_codes WHERE user_id = $1;

-- name: InsertRecoveryCodes :exec
INSERT INTO recovery_codes (user_id, code_hash) SELECT @user_id, unnest(@hashes::bytea[]);

-- name: UseRecoveryCode :execrows
DELETE FROM recovery_codes WHERE user_id = $1 AND code_hash = $2;

-- name: SignInMethods :one
SELECT u.password_hash <> '' AS password, (u.totp_secret IS NOT NULL)::boolean AS two_step,
       (SELECT count(*) FROM recovery_codes r WHERE r.user_id = u.id) AS recovery_codes,
       EXISTS (SELECT FROM identities i WHERE i.user_id = u.id AND i.issuer = @issuer) AS connected
FROM users u WHERE u.id = @id;

-- name: IdentityUser :one
SELECT user_id FROM identities WHERE issuer = $1 AND subject = $2;

-- name: InsertIdentity :execrows
INSERT INTO identities (issuer, subject, user_id, created_at) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING;

-- name: DeleteIdentities :exec
DELETE FROM identities WHERE user_id = $1;

-- name: UserIdentities :many
SELECT issuer, subject, created_at FROM identities WHERE user_id = $1 ORDER BY issuer;

-- name: InstanceOwner :one
SELECT u.email FROM workspaces w JOIN memberships m ON m.workspace_id = w.id JOIN users u ON u.id = m.user_id
WHERE w.operator AND m.role = 'owner' ORDER BY w.id LIMIT 1;

-- name: LockOwnedWorkspaces :many
SELECT w.id, w.name, w.operator, (w.suspended_at IS NOT NULL)::boolean AS suspended,
       (SELECT count(*) FROM memberships o WHERE o.workspace_id = w.id) AS members
FROM workspaces w JOIN memberships m ON m.workspace_id = w.id
WHERE m.user_id = $1 AND m.role = 'owner' ORDER BY w.id FOR NO KEY UPDATE OF w;

-- Those who have another workspace stay signed in when they lose this one.
-- name: MoveSessionsAway :exec
UPDATE sessions s SET workspace_id = other.workspace_id
FROM (SELECT DISTINCT ON (m.user_id) m.user_id, m.workspace_id FROM memberships m
      WHERE m.workspace_id <> @workspace_id AND m.user_id IN (SELECT h.user_id FROM memberships h WHERE h.workspace_id = @workspace_id)
      ORDER BY m.user_id, m.created_at DESC) other
WHERE s.workspace_id = @workspace_id AND s.user_id = other.user_id AND s.user_id = coalesce(sqlc.narg(only_user), s.user_id);

-- name: DeleteWorkspace :exec
WITH gone AS (DELETE FROM workspaces w WHERE w.id = @id RETURNING w.id)
INSERT INTO erasures (id, due_at) SELECT gone.id, @due_at FROM gone;

-- name: ForgetAuthor :exec
WITH timelines AS (
    UPDATE incident_entries e SET author = @instead
    WHERE e.author = @email AND e.workspace_id IN (SELECT a.workspace_id FROM audit_entries a WHERE a.user_id = @user_id::uuid)
)
UPDATE audit_entries l
SET author  = CASE WHEN l.user_id = @user_id::uuid THEN @instead ELSE l.author END,
    address = CASE WHEN l.user_id = @user_id::uuid THEN '' ELSE l.address END,
    subject = CASE WHEN l.subject = @email THEN @instead ELSE l.subject END
WHERE l.user_id = @user_id::uuid OR l.subject = @email;

-- name: DeleteUser :exec
DELETE FROM users WHERE id = $1;

-- name: DueErasures :many
SELECT id, scrubbed FROM erasures WHERE due_at <= $1 ORDER BY due_at;

-- name: MarkScrubbed :exec
UPDATE erasures SET scrubbed = true WHERE id = $1;

-- name: FinishErasure :exec
DELETE FROM erasures WHERE id = $1;

-- A packed row holds its workspace's id as plain bytes.
-- name: UnrecordedOfWorkspace :many
SELECT id, kind, packed FROM unrecorded WHERE id > @after AND position(@workspace::bytea IN packed) > 0 ORDER BY id LIMIT 50;

-- name: RewriteUnrecorded :exec
WITH emptied AS (DELETE FROM unrecorded e WHERE e.id = @id AND @row_count::integer = 0)
UPDATE unrecorded u SET row_count = @row_count, packed = @packed WHERE u.id = @id AND @row_count::integer > 0;

-- name: InsertAuditEntry :exec
INSERT INTO audit_entries (id, workspace_id, at, user_id, author, address, action, subject_id, subject, detail)
SELECT @id, w.id, @at, (SELECT u.id FROM users u WHERE u.id = @user_id), @author, @address, @action, sqlc.narg(subject_id), @subject, @detail
FROM workspaces w WHERE w.id = @workspace_id;

-- name: ListAuditEntries :many
SELECT * FROM audit_entries
WHERE workspace_id = @workspace_id AND id < @before
  AND (@search::text = '' OR strpos(lower(concat_ws(' ', author, action, subject, detail)), @search) > 0)
ORDER BY id DESC LIMIT @row_limit;

-- name: UserAuditEntries :many
SELECT at, address, action, subject, detail FROM audit_entries WHERE user_id = @user_id::uuid ORDER BY id DESC LIMIT 10000;

-- name: SweepAuditEntries :exec
DELETE FROM audit_entries WHERE at < $1;

-- name: LockMemberships :exec
SELECT FROM memberships WHERE user_id = $1 ORDER BY workspace_id FOR UPDATE;
