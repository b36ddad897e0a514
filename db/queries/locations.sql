-- name: ReportSharedLocation :exec
WITH worker AS (
    INSERT INTO workers (id, location, last_seen_at) VALUES (@id, @name, sqlc.arg(now)::timestamptz)
    ON CONFLICT (id) DO UPDATE SET last_seen_at = excluded.last_seen_at
)
INSERT INTO locations (id, name, version, last_seen_at, healthy_at, created_at)
VALUES (@id, @name, @version, sqlc.arg(now)::timestamptz, sqlc.narg(healthy_at), sqlc.arg(now)::timestamptz)
ON CONFLICT (name) WHERE workspace_id IS NULL DO UPDATE
SET version = excluded.version, last_seen_at = excluded.last_seen_at, healthy_at = coalesce(excluded.healthy_at, locations.healthy_at);

-- Just after a stop, those that were live before it still count: the first to
-- come back must not decide alone.
-- name: LiveLocations :many
SELECT l.id, l.workspace_id, l.name FROM locations l, scheduler c
WHERE l.healthy_at > sqlc.arg(since)::timestamptz
   OR c.resumed_at > sqlc.arg(since)::timestamptz AND l.healthy_at > c.stopped_at - (sqlc.arg(now)::timestamptz - sqlc.arg(since)::timestamptz)
ORDER BY l.name;

-- name: WorkspaceLocations :many
SELECT id, workspace_id, name, version, last_seen_at, healthy_at FROM locations
WHERE workspace_id IS NULL OR workspace_id = sqlc.arg(workspace_id)::uuid ORDER BY name;
