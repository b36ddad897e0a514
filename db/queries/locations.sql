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
-- name: LocationHealth :many
SELECT l.id, l.workspace_id, l.name, l.told_away,
       (l.last_seen_at > sqlc.arg(since)::timestamptz)::boolean AS connected,
       coalesce(l.healthy_at > sqlc.arg(since)::timestamptz
             OR c.resumed_at > sqlc.arg(since)::timestamptz AND l.healthy_at > c.stopped_at - (sqlc.arg(now)::timestamptz - sqlc.arg(since)::timestamptz), false)::boolean AS live
FROM locations l, scheduler c
WHERE l.last_seen_at IS NOT NULL
ORDER BY l.name;

-- name: WorkspaceLocations :many
SELECT id, workspace_id, name, version, last_seen_at, healthy_at FROM locations
WHERE workspace_id IS NULL OR workspace_id = sqlc.arg(workspace_id)::uuid ORDER BY name;

-- name: TellLocationAway :execrows
UPDATE locations SET told_away = $2 WHERE id = $1 AND told_away <> $2;

-- name: OperatorWorkspaces :many
SELECT id FROM workspaces WHERE operator;

-- name: InsertPrivateLocation :exec
INSERT INTO locations (id, workspace_id, name, token_hash, created_at) VALUES ($1, $2, $3, $4, $5);

-- name: SetLocationToken :one
UPDATE locations SET token_hash = $3 WHERE id = $1 AND workspace_id = $2 RETURNING name;

-- name: DeleteLocation :exec
DELETE FROM locations WHERE id = $1;

-- name: AgentByToken :one
SELECT id, workspace_id, name FROM locations WHERE token_hash = $1;

-- name: ReportAgent :exec
UPDATE locations SET version = $2, last_seen_at = sqlc.arg(now)::timestamptz, healthy_at = coalesce(sqlc.narg(healthy_at), healthy_at) WHERE id = $1;

-- name: AgentMonitors :many
SELECT id, version FROM monitors
WHERE workspace_id = $1 AND period_seconds > 0 AND sqlc.arg(name)::text = ANY(locations) ORDER BY id;

-- name: InsertAgentOrders :exec
INSERT INTO agent_orders (location_id, monitor_id, run)
SELECT l.id, n.monitor_id, max(n.run)
FROM (SELECT unnest(sqlc.arg(workspace_ids)::uuid[]) AS workspace_id, unnest(sqlc.arg(names)::text[]) AS name,
             unnest(sqlc.arg(monitor_ids)::uuid[]) AS monitor_id, unnest(sqlc.arg(runs)::bigint[]) AS run) n
JOIN locations l ON l.workspace_id = n.workspace_id AND l.name = n.name
GROUP BY l.id, n.monitor_id ORDER BY l.id, n.monitor_id
ON CONFLICT (location_id, monitor_id) DO UPDATE SET run = excluded.run;

-- name: TakeAgentOrders :many
DELETE FROM agent_orders WHERE location_id = $1 RETURNING monitor_id, run;

-- name: NoteAgentBatch :execrows
UPDATE locations SET last_batch = $2 WHERE id = $1 AND last_batch IS DISTINCT FROM $2;

-- name: RequestRunsForAgent :exec
INSERT INTO run_requests (monitor_id, due_at)
SELECT m.id, sqlc.arg(now)::timestamptz + make_interval(secs => 4 + row_number() OVER (ORDER BY m.id) / 100.0)
FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND m.period_seconds > 10 AND sqlc.arg(name)::text = ANY(m.locations) AND s.state = 'unknown'
ORDER BY m.id
ON CONFLICT DO NOTHING;
