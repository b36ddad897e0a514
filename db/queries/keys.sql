-- name: ConfigKeys :many
SELECT key, id, applied FROM config_keys WHERE workspace_id = $1 AND kind = $2;

-- name: DeleteConfigKeys :exec
DELETE FROM config_keys
WHERE workspace_id = @workspace_id AND kind = @kind AND (key = ANY(@keys::text[]) OR id = ANY(@ids::uuid[]));

-- name: InsertConfigKeys :exec
INSERT INTO config_keys (workspace_id, kind, key, id, applied)
SELECT @workspace_id, @kind, unnest(@keys::text[]), unnest(@ids::uuid[]), @applied;

-- name: ConfigMonitorIDs :many
SELECT id FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL;

-- name: ConfigPeople :many
SELECT u.id, u.email FROM users u JOIN memberships m ON m.user_id = u.id WHERE m.workspace_id = $1;
