-- name: FindWindows :many
SELECT id, spec, active, created_at, updated_at FROM maintenance_windows
WHERE workspace_id = $1 AND (sqlc.narg(id)::uuid IS NULL OR id = sqlc.narg(id))
  AND (NOT @pending::boolean OR due_at IS NOT NULL OR active)
ORDER BY id;

-- name: CountWindows :one
SELECT count(*) FROM maintenance_windows WHERE workspace_id = $1;

-- name: SaveWindow :exec
INSERT INTO maintenance_windows AS w (id, workspace_id, spec, monitor_ids, tags, due_at, created_at, updated_at)
VALUES ($1, $2, $3, $4, $5, @now::timestamptz, @now, @now)
ON CONFLICT (id) DO UPDATE SET spec = excluded.spec, monitor_ids = excluded.monitor_ids, tags = excluded.tags,
    due_at = excluded.due_at, updated_at = excluded.updated_at
WHERE w.workspace_id = excluded.workspace_id;

-- name: DeleteWindow :exec
DELETE FROM maintenance_windows WHERE workspace_id = $1 AND id = $2;

-- name: ScheduleWindow :exec
UPDATE maintenance_windows SET active = $3, due_at = $4
WHERE workspace_id = $1 AND id = $2 AND (active, due_at) IS DISTINCT FROM ($3, $4);

-- name: WorkspacesWithDueWindows :many
SELECT DISTINCT workspace_id FROM maintenance_windows WHERE due_at <= @now::timestamptz LIMIT 100;

-- name: MonitorsInMaintenance :many
SELECT m.id FROM monitors m
WHERE m.id = ANY(@ids::uuid[]) AND EXISTS (
    SELECT FROM maintenance_windows w
    WHERE w.workspace_id = m.workspace_id AND w.active AND (m.id = ANY(w.monitor_ids) OR m.tags && w.tags))
ORDER BY m.id;

-- A paused monitor is updated when it resumes.
-- name: MonitorsOutOfStep :many
SELECT m.id, s.state <> 'maintenance' AS held FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND s.state <> 'paused' AND (s.state = 'maintenance') <> EXISTS (
    SELECT FROM maintenance_windows w
    WHERE w.workspace_id = $1 AND w.active AND (m.id = ANY(w.monitor_ids) OR m.tags && w.tags));

-- name: CoveredMonitors :many
SELECT id FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL AND (id = ANY(@ids::uuid[]) OR tags && @tags::text[]) ORDER BY id;

-- name: PageIDs :many
SELECT id FROM status_pages WHERE workspace_id = $1;

-- name: SaveMaintenanceRun :exec
INSERT INTO maintenance_runs (id, workspace_id, window_id, title, description, monitor_ids, page_ids, starts_at, ends_at, finished)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
ON CONFLICT (id) DO UPDATE SET title = excluded.title, description = excluded.description, monitor_ids = excluded.monitor_ids,
    page_ids = excluded.page_ids, ends_at = excluded.ends_at, finished = excluded.finished;

-- name: UnfinishedMaintenanceRuns :many
SELECT * FROM maintenance_runs WHERE workspace_id = $1 AND NOT finished;

-- name: FinishedMaintenanceRuns :many
SELECT * FROM maintenance_runs
WHERE workspace_id = $1 AND finished AND ends_at > @since AND starts_at < @until
  AND (monitor_ids && @monitor_ids::uuid[] OR @page_id::uuid = ANY(page_ids))
ORDER BY starts_at DESC LIMIT 200;
