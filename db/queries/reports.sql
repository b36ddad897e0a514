-- name: SaveReport :exec
INSERT INTO reports (id, workspace_id, name, spec, watched, next_mail_at, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
ON CONFLICT (id) DO UPDATE SET name = excluded.name, spec = excluded.spec, watched = excluded.watched, next_mail_at = excluded.next_mail_at
WHERE reports.workspace_id = excluded.workspace_id;

-- name: WorkspaceReports :many
SELECT * FROM reports WHERE workspace_id = $1 ORDER BY id;

-- name: DeleteReport :execrows
DELETE FROM reports WHERE workspace_id = $1 AND id = $2;

-- name: ReportsToWatch :many
SELECT * FROM reports WHERE watched OR burning ORDER BY random();

-- name: SetReportBurning :execrows
UPDATE reports SET burning = $2 WHERE id = $1 AND burning <> $2;

-- name: ReportsToMail :many
SELECT * FROM reports WHERE next_mail_at <= sqlc.arg(now)::timestamptz ORDER BY next_mail_at LIMIT 100;

-- name: AdvanceReportMail :execrows
UPDATE reports SET next_mail_at = sqlc.arg(next_at)::timestamptz WHERE id = $1 AND next_mail_at = sqlc.arg(due_at)::timestamptz;

-- name: ReportMonitors :many
SELECT id, name FROM monitors
WHERE workspace_id = $1 AND deleted_at IS NULL
  AND (sqlc.narg(ids)::uuid[] IS NULL OR id = ANY(sqlc.narg(ids)::uuid[]))
  AND (sqlc.arg(tag)::text = '' OR sqlc.arg(tag)::text = ANY(tags))
ORDER BY lower(name), id LIMIT sqlc.arg(row_limit);

-- An incident counts in every range that it touches, and its times in the one in which it ended or was answered.
-- name: IncidentTotals :many
SELECT monitor_id, count(*) AS incidents,
       count(*) FILTER (WHERE resolved_at < sqlc.arg(until)::timestamptz) AS recoveries,
       coalesce(sum(extract(epoch FROM resolved_at - started_at)) FILTER (WHERE resolved_at < sqlc.arg(until)::timestamptz), 0)::float8 AS recovery_seconds,
       count(*) FILTER (WHERE acknowledged_at >= sqlc.arg(since)::timestamptz AND acknowledged_at < sqlc.arg(until)::timestamptz) AS answers,
       coalesce(sum(extract(epoch FROM acknowledged_at - started_at))
                FILTER (WHERE acknowledged_at >= sqlc.arg(since)::timestamptz AND acknowledged_at < sqlc.arg(until)::timestamptz), 0)::float8 AS answer_seconds
FROM incidents
WHERE workspace_id = sqlc.arg(workspace_id) AND monitor_id = ANY(sqlc.arg(ids)::uuid[])
  AND started_at < sqlc.arg(until)::timestamptz AND (resolved_at IS NULL OR resolved_at >= sqlc.arg(since)::timestamptz)
GROUP BY monitor_id;
