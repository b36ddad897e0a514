-- name: InsertMonitors :copyfrom
INSERT INTO monitors (id, workspace_id, version, spec, type, name, target, tags, locations, channel_ids, parent_ids,
                      paused, fingerprint, period_seconds, phase_seconds, created_at, updated_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17);

-- name: UpdateMonitors :batchexec
UPDATE monitors
SET version = $3, spec = $4, name = $5, target = $6, tags = $7, locations = $8, channel_ids = $9, parent_ids = $10,
    paused = $11, fingerprint = $12, period_seconds = $13, phase_seconds = $14, updated_at = $15, deleted_at = $16
WHERE id = $1 AND workspace_id = $2;

-- LockWorkspace makes changes to one workspace's monitors take turns, for quotas and cycles.
-- name: LockWorkspace :one
SELECT operator FROM workspaces WHERE id = $1 FOR NO KEY UPDATE;

-- name: CountMonitors :one
SELECT count(*) FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL;

-- The pipeline works across workspaces; operations check the workspace of what this returns.
-- name: MonitorSettings :many
SELECT m.id, m.workspace_id, m.version, m.spec, m.channel_ids, m.parent_ids, m.paused, m.deleted_at, w.operator
FROM monitors m JOIN workspaces w ON w.id = m.workspace_id
WHERE m.id = ANY(@ids::uuid[])
ORDER BY m.id;

-- name: MonitorsByID :many
SELECT m.id, m.spec, m.channel_ids, m.parent_ids, m.paused, m.created_at, m.updated_at, s.incident_id, s.status
FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND m.id = ANY(@ids::uuid[]) AND m.deleted_at IS NULL;

-- name: FindMonitors :many
SELECT m.id
FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND m.deleted_at IS NULL AND m.id > @after
  AND (@search::text = '' OR strpos(lower(m.name), @search) > 0 OR strpos(lower(m.target), @search) > 0 OR @search = ANY(m.tags))
  AND (@tag::text = '' OR @tag = ANY(m.tags))
  AND (@type::text = '' OR m.type = @type)
  AND (@state::text = '' OR s.state = @state)
ORDER BY array_position(@state_order::text[], s.state), CASE WHEN cardinality(@state_order) > 0 THEN lower(m.name) END COLLATE "C", m.id
LIMIT @row_limit OFFSET @row_offset;

-- name: CountMonitorsByState :many
SELECT s.state, count(*)
FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND m.deleted_at IS NULL
GROUP BY s.state;

-- name: MonitorTags :many
SELECT DISTINCT unnest(tags)::text AS tag FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL ORDER BY tag LIMIT 500;

-- name: MonitorWithFingerprint :one
SELECT id, name FROM monitors
WHERE workspace_id = $1 AND fingerprint = ANY(@fingerprints::bytea[]) AND deleted_at IS NULL AND id <> ALL(@except_ids::uuid[])
LIMIT 1;

-- name: MonitorIDsIn :many
SELECT id FROM monitors WHERE workspace_id = $1 AND id = ANY(@ids::uuid[]);

-- name: MonitorParents :many
SELECT id, parent_ids FROM monitors WHERE workspace_id = $1 AND cardinality(parent_ids) > 0;

-- name: MonitorsDeletedBefore :many
SELECT id, workspace_id FROM monitors WHERE deleted_at < @before::timestamptz LIMIT 500;

-- name: PurgeMonitors :exec
WITH orphans AS (
    UPDATE monitors m SET parent_ids = ARRAY(SELECT p FROM unnest(m.parent_ids) p WHERE p <> ALL(@ids::uuid[]))
    WHERE m.workspace_id = @workspace_id AND m.parent_ids && @ids::uuid[] AND m.id <> ALL(@ids::uuid[])
)
DELETE FROM monitors d WHERE d.workspace_id = @workspace_id AND d.id = ANY(@ids::uuid[]) AND d.deleted_at IS NOT NULL;

-- name: StateChanges :many
SELECT c.monitor_id, c.at, c.state
FROM unnest(@ids::uuid[]) AS wanted(id)
JOIN state_changes c ON c.monitor_id = wanted.id AND c.at < @until AND c.at >= coalesce(
    (SELECT max(p.at) FROM state_changes p WHERE p.monitor_id = wanted.id AND p.at <= @since), @since)
WHERE c.workspace_id = @workspace_id
ORDER BY c.monitor_id, c.at;
