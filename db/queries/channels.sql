-- name: InsertChannel :exec
INSERT INTO channels (id, workspace_id, name, type, config, is_default, all_monitors, tags, events, created_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- name: UpdateChannel :exec
UPDATE channels SET name = $3, config = $4, is_default = $5, all_monitors = $6, tags = $7, events = $8, broken_reason = ''
WHERE workspace_id = $1 AND id = $2;

-- name: DeleteChannel :execrows
DELETE FROM channels WHERE workspace_id = $1 AND id = $2;

-- name: DetachChannel :exec
UPDATE monitors SET channel_ids = array_remove(channel_ids, @channel_id::uuid)
WHERE workspace_id = $1 AND @channel_id::uuid = ANY(channel_ids);

-- name: ChannelByID :one
SELECT * FROM channels WHERE workspace_id = $1 AND id = $2;

-- name: WorkspaceChannels :many
SELECT * FROM channels WHERE workspace_id = $1 ORDER BY id;

-- The lock keeps a channel from being deleted under the deliveries about to be made for it.
-- name: ChannelRoutes :many
SELECT id, workspace_id, is_default, all_monitors, tags, events FROM channels
WHERE workspace_id = ANY(@workspace_ids::uuid[]) ORDER BY id FOR KEY SHARE;

-- name: SetChannelBroken :execrows
UPDATE channels SET broken_reason = $2 WHERE id = $1 AND broken_reason <> $2;

-- Leases use the database's clock, the only one that all workers share.
-- name: LeaseChannel :one
UPDATE channels c SET lease_owner = @owner::uuid, lease_until = now() + make_interval(secs => @seconds::float8)
FROM workspaces w
WHERE c.id = @id AND w.id = c.workspace_id AND (c.lease_until < now() OR c.lease_owner = @owner::uuid)
RETURNING c.workspace_id, c.type, c.config, w.operator;

-- name: ReleaseChannel :exec
UPDATE channels SET lease_owner = NULL, lease_until = 'epoch' WHERE id = @id AND lease_owner = @owner::uuid;
