-- name: InsertChannel :exec
INSERT INTO channels (id, workspace_id, name, type, config, is_default, all_monitors, tags, events, remind_minutes, created_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11);

-- name: UpdateChannel :exec
UPDATE channels SET name = $3, config = $4, is_default = $5, all_monitors = $6, tags = $7, events = $8, remind_minutes = $9,
    broken_reason = '', broken_told = false, held_until = 'epoch'
WHERE workspace_id = $1 AND id = $2;

-- name: DeleteChannel :execrows
DELETE FROM channels WHERE workspace_id = $1 AND id = $2 AND user_id IS NULL;

-- name: DetachChannel :exec
UPDATE monitors SET channel_ids = array_remove(channel_ids, @channel_id::uuid)
WHERE workspace_id = $1 AND @channel_id::uuid = ANY(channel_ids);

-- name: ChannelByID :one
SELECT * FROM channels WHERE workspace_id = $1 AND id = $2 AND user_id IS NULL;

-- name: WorkspaceChannels :many
SELECT * FROM channels WHERE workspace_id = $1 AND user_id IS NULL ORDER BY id;

-- The lock keeps a channel from being deleted under the deliveries about to be made for it.
-- name: ChannelRoutes :many
SELECT id, workspace_id, name, type, is_default, all_monitors, tags, events, remind_minutes FROM channels
WHERE workspace_id = ANY(@workspace_ids::uuid[]) AND user_id IS NULL ORDER BY id FOR KEY SHARE;

-- name: SetChannelBroken :exec
UPDATE channels SET broken_reason = $2, broken_told = broken_told AND $2 <> '' WHERE id = $1 AND broken_reason <> $2;

-- name: TellChannelBroken :execrows
UPDATE channels SET broken_told = true WHERE id = $1 AND NOT broken_told;

-- name: HoldChannel :exec
UPDATE channels SET held_until = $2 WHERE id = $1;

-- name: SaveChannelStorm :exec
UPDATE channels SET storm = $2 WHERE id = $1;

-- name: ChannelToSend :one
SELECT c.workspace_id, c.name, c.type, c.config, c.user_id, c.storm, w.operator, via.config AS via_config
FROM channels c JOIN workspaces w ON w.id = c.workspace_id LEFT JOIN channels via ON via.id = c.via_id
WHERE c.id = $1;

-- name: TakePaidMessage :execrows
INSERT INTO paid_messages AS p (workspace_id, monthly_cap, month, used) VALUES (@workspace_id, @default_cap, @month, 1)
ON CONFLICT (workspace_id) DO UPDATE SET used = CASE WHEN p.month = excluded.month THEN p.used + 1 ELSE 1 END, month = excluded.month
WHERE CASE WHEN p.month = excluded.month THEN p.used ELSE 0 END < p.monthly_cap;

-- name: RefundPaidMessage :exec
UPDATE paid_messages SET used = used - 1 WHERE workspace_id = $1 AND month = $2 AND used > 0;

-- name: SetPaidCap :exec
INSERT INTO paid_messages (workspace_id, monthly_cap, month, used) VALUES ($1, $2, $3, 0)
ON CONFLICT (workspace_id) DO UPDATE SET monthly_cap = excluded.monthly_cap;

-- name: PaidMessages :one
SELECT monthly_cap, month, used FROM paid_messages WHERE workspace_id = $1;

-- Leases use the database's clock, the only one that all workers share.
-- name: LeaseChannel :one
UPDATE channels c SET lease_owner = @owner::uuid, lease_until = now() + make_interval(secs => @seconds::float8)
WHERE c.id = @id AND (c.lease_until < now() OR c.lease_owner = @owner::uuid)
RETURNING c.id;

-- name: ReleaseChannel :exec
UPDATE channels SET lease_owner = NULL, lease_until = 'epoch' WHERE id = @id AND lease_owner = @owner::uuid;
