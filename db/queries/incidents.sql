-- name: InsertIncidents :copyfrom
INSERT INTO incidents (id, workspace_id, monitor_id, started_at, resolved_at, cause, reason, evidence) VALUES ($1, $2, $3, $4, $5, $6, $7, $8);

-- name: ResolveIncidents :exec
UPDATE incidents i SET resolved_at = greatest(n.at, i.started_at)
FROM (SELECT unnest(@ids::uuid[]) AS id, unnest(@ats::timestamptz[]) AS at) n
WHERE i.id = n.id AND i.resolved_at IS NULL;

-- name: HoldIncidents :many
UPDATE incidents i SET held_for = n.parent
FROM (SELECT unnest(@ids::uuid[]) AS id, unnest(@parents::uuid[]) AS parent) n
WHERE i.id = n.id AND i.held_for IS NULL
RETURNING i.id;

-- name: InsertIncidentEntries :copyfrom
INSERT INTO incident_entries (workspace_id, incident_id, at, kind, author, text) VALUES ($1, $2, $3, $4, $5, $6);

-- name: SaveSightings :batchexec
INSERT INTO incident_sightings (incident_id, workspace_id, location, checked_at, verdict, cause) VALUES ($1, $2, $3, $4, $5, $6)
ON CONFLICT (incident_id, location) DO UPDATE SET checked_at = excluded.checked_at, verdict = excluded.verdict, cause = excluded.cause
WHERE excluded.checked_at > incident_sightings.checked_at AND incident_sightings.verdict <> 3;

-- name: IncidentsByID :many
SELECT id, started_at, resolved_at, cause, reason FROM incidents WHERE id = ANY(@ids::uuid[]) ORDER BY id;

-- name: FindIncidents :many
SELECT sqlc.embed(i), m.name AS monitor_name
FROM incidents i JOIN monitors m ON m.id = i.monitor_id
WHERE i.workspace_id = $1 AND m.deleted_at IS NULL
  AND (sqlc.narg(ids)::uuid[] IS NULL OR i.id = ANY(sqlc.narg(ids)::uuid[]))
  AND (sqlc.narg(monitor_id)::uuid IS NULL OR i.monitor_id = sqlc.narg(monitor_id))
  AND (sqlc.narg(held_for)::uuid IS NULL OR i.held_for = sqlc.narg(held_for))
  AND (sqlc.narg(open)::boolean IS NULL OR (i.resolved_at IS NULL) = sqlc.narg(open))
  AND (sqlc.narg(before)::uuid IS NULL OR (i.started_at, i.id) <
       (SELECT b.started_at, b.id FROM incidents b WHERE b.workspace_id = $1 AND b.id = sqlc.narg(before)))
ORDER BY i.started_at DESC, i.id DESC
LIMIT @row_limit;

-- name: IncidentEntries :many
SELECT at, kind, author, text FROM incident_entries WHERE workspace_id = $1 AND incident_id = $2 ORDER BY at DESC, id DESC LIMIT 1000;

-- name: IncidentSightings :many
SELECT location, checked_at, verdict, cause FROM incident_sightings WHERE workspace_id = $1 AND incident_id = $2 ORDER BY location;

-- name: MonitorsOfIncidents :many
SELECT monitor_id FROM incidents WHERE workspace_id = $1 AND id = ANY(@ids::uuid[]);

-- name: UnansweredIncidents :many
SELECT id FROM incidents WHERE workspace_id = $1 AND resolved_at IS NULL AND acknowledged_at IS NULL ORDER BY id LIMIT $2;

-- name: AcknowledgeIncidents :many
UPDATE incidents SET acknowledged_at = @now::timestamptz, acknowledged_by = @author
WHERE workspace_id = @workspace_id AND id = ANY(@ids::uuid[]) AND resolved_at IS NULL AND acknowledged_at IS NULL
RETURNING id;

-- name: SnoozeIncident :execrows
UPDATE incidents SET snoozed_until = $3 WHERE workspace_id = $1 AND id = $2 AND resolved_at IS NULL;

-- name: CountOpenIncidents :one
SELECT count(*) FROM incidents WHERE workspace_id = $1 AND resolved_at IS NULL;
