-- name: FindPages :many
SELECT id, workspace_id, spec, domain_verified_at, password_hash, length(logo) > 0 AS has_logo, created_at, updated_at
FROM status_pages WHERE workspace_id = $1 AND (sqlc.narg(id)::uuid IS NULL OR id = sqlc.narg(id)) ORDER BY id;

-- name: CountPages :one
SELECT count(*) FROM status_pages WHERE workspace_id = $1;

-- name: SavePage :exec
INSERT INTO status_pages AS p (id, workspace_id, spec, slug, domain, password_hash, created_at, updated_at)
VALUES ($1, $2, $3, $4, $5, $6, @now, @now)
ON CONFLICT (id) DO UPDATE SET spec = excluded.spec, slug = excluded.slug, domain = excluded.domain,
    password_hash = excluded.password_hash, updated_at = excluded.updated_at,
    domain_verified_at = CASE WHEN p.domain = excluded.domain THEN p.domain_verified_at END
WHERE p.workspace_id = excluded.workspace_id;

-- name: DeletePage :exec
DELETE FROM status_pages WHERE workspace_id = $1 AND id = $2;

-- name: SetPageLogo :exec
UPDATE status_pages SET logo = $3, updated_at = $4 WHERE workspace_id = $1 AND id = $2;

-- name: PageLogo :one
SELECT logo FROM status_pages WHERE workspace_id = $1 AND id = $2;

-- Visitors name a page, not a workspace.
-- name: PageAddresses :many
SELECT p.id, p.workspace_id, p.slug, p.domain, p.domain_verified_at
FROM status_pages p JOIN workspaces w ON w.id = p.workspace_id WHERE w.suspended_at IS NULL;

-- A domain goes to whoever proved it last, in any workspace.
-- name: ReleaseDomain :many
UPDATE status_pages SET domain_verified_at = NULL WHERE domain = $1 AND domain_verified_at IS NOT NULL RETURNING workspace_id;

-- name: VerifyDomain :exec
UPDATE status_pages SET domain_verified_at = $4 WHERE workspace_id = $1 AND id = $2 AND domain = $3;

-- name: PageMonitors :many
SELECT m.id, m.name, m.type, m.target, s.state FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND m.id = ANY(@ids::uuid[]) AND m.deleted_at IS NULL;

-- name: MonitorChoices :many
SELECT id, name, type, target FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL ORDER BY lower(name), id;

-- name: InsertComponentChanges :exec
INSERT INTO component_changes (page_id, workspace_id, at, component_id, status)
SELECT $1, $2, $3, unnest(@ids::uuid[]), unnest(@statuses::text[])
ON CONFLICT (page_id, component_id, at) DO UPDATE SET status = excluded.status;

-- name: ComponentChanges :many
SELECT component_id, at, status FROM component_changes WHERE workspace_id = $1 AND page_id = $2 ORDER BY at;

-- name: SavePageIncident :exec
INSERT INTO page_incidents AS i (id, workspace_id, page_id, spec, started_at, resolved_at, follows, created_at, updated_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, @now, @now)
ON CONFLICT (id) DO UPDATE SET spec = excluded.spec, started_at = excluded.started_at, resolved_at = excluded.resolved_at,
    follows = excluded.follows, updated_at = excluded.updated_at
WHERE i.workspace_id = excluded.workspace_id;

-- name: DeletePageIncident :execrows
DELETE FROM page_incidents WHERE workspace_id = $1 AND page_id = $2 AND id = $3;

-- name: FindPageIncidents :many
SELECT * FROM page_incidents i
WHERE i.workspace_id = $1 AND i.page_id = $2
  AND (sqlc.narg(id)::uuid IS NULL OR i.id = sqlc.narg(id))
  AND (sqlc.narg(since)::timestamptz IS NULL OR i.resolved_at IS NULL OR i.resolved_at >= sqlc.narg(since))
  AND (sqlc.narg(until)::timestamptz IS NULL OR i.started_at < sqlc.narg(until))
  AND (sqlc.narg(before)::uuid IS NULL OR (i.started_at, i.id) <
       (SELECT b.started_at, b.id FROM page_incidents b WHERE b.workspace_id = $1 AND b.id = sqlc.narg(before)))
ORDER BY i.started_at DESC, i.id DESC
LIMIT @row_limit;

-- name: RecoveredPageIncidents :many
SELECT p.id, p.workspace_id, p.page_id, i.resolved_at FROM page_incidents p JOIN incidents i ON i.id = p.follows
JOIN monitor_states s ON s.monitor_id = i.monitor_id
WHERE p.follows IS NOT NULL AND i.resolved_at IS NOT NULL AND s.state IN ('up', 'degraded') LIMIT 100;
