-- name: WorkspaceByID :one
SELECT * FROM workspaces WHERE id = $1;

-- name: CountMembers :one
SELECT count(*) FROM memberships WHERE workspace_id = $1;

-- name: MailStanding :one
SELECT (w.suspended_at IS NOT NULL)::boolean AS suspended,
       (w.operator OR coalesce((SELECT bool_or(u.verified_at IS NOT NULL) FROM memberships m JOIN users u ON u.id = m.user_id
                                WHERE m.workspace_id = w.id AND m.role IN ('owner', 'admin')), true))::boolean AS vouched,
       EXISTS (SELECT FROM memberships m JOIN users u ON u.id = m.user_id
               WHERE m.workspace_id = w.id AND u.email = @address) AS member,
       EXISTS (SELECT FROM memberships m JOIN users u ON u.id = m.user_id
               WHERE m.workspace_id = w.id AND u.email = @address AND u.verified_at IS NOT NULL) AS confirmed
FROM workspaces w WHERE w.id = @id;

-- name: InviteOnly :one
SELECT invite_only FROM instance_settings;

-- name: SetInviteOnly :exec
UPDATE instance_settings SET invite_only = $1;

-- name: SetQuotas :execrows
UPDATE workspaces SET max_monitors = $2, min_interval_seconds = $3, max_members = $4, max_subscribers = $5, max_paid_messages = $6
WHERE id = $1;

-- name: SetSuspension :exec
UPDATE workspaces SET suspended_at = $2, suspended_for = $3 WHERE id = $1;

-- name: LiveMonitorIDs :many
SELECT id FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL ORDER BY id;

-- name: NoteSuspendedMonitors :exec
INSERT INTO suspended_monitors SELECT id FROM monitors WHERE workspace_id = $1 AND deleted_at IS NULL AND NOT paused
ON CONFLICT DO NOTHING;

-- name: TakeSuspendedMonitors :many
DELETE FROM suspended_monitors s USING monitors m WHERE m.id = s.monitor_id AND m.workspace_id = $1 RETURNING s.monitor_id;

-- name: ListWorkspaces :many
SELECT sqlc.embed(w), coalesce(u.email, '') AS owner, (u.verified_at IS NOT NULL)::boolean AS owner_verified,
       (SELECT count(*) FROM memberships c WHERE c.workspace_id = w.id) AS members,
       (SELECT count(*) FROM monitors c WHERE c.workspace_id = w.id AND c.deleted_at IS NULL) AS monitors,
       (SELECT coalesce(ceil(sum(60.0 / c.period_seconds)), 0) FROM monitors c WHERE c.workspace_id = w.id AND c.period_seconds > 0)::bigint AS runs_per_minute
FROM workspaces w
LEFT JOIN memberships m ON m.workspace_id = w.id AND m.role = 'owner'
LEFT JOIN users u ON u.id = m.user_id
WHERE w.id < @before AND w.id = coalesce(sqlc.narg(only_id), w.id)
  AND (@search::text = '' OR strpos(lower(w.name), @search) > 0 OR strpos(u.email, @search) > 0)
ORDER BY w.id DESC LIMIT @row_limit;

-- name: TenantCounts :one
SELECT (SELECT count(*) FROM workspaces) AS workspaces, (SELECT count(*) FROM users) AS people, (SELECT count(*) FROM erasures) AS erasures;

-- name: SetWorkerFigures :exec
UPDATE workers SET figures = $2 WHERE id = $1;

-- name: LiveWorkers :many
SELECT id, location, last_seen_at, figures FROM workers WHERE last_seen_at > $1 ORDER BY location, id;

-- Ids follow time, so the primary key finds the recent ones.
-- name: RecentDeliveries :many
SELECT status, count(*) FROM deliveries WHERE id >= @since_id GROUP BY status ORDER BY status;

-- name: OldestPendingDelivery :one
SELECT coalesce(min(created_at), @now)::timestamptz FROM deliveries WHERE status = 'pending';

-- name: MonitorsForMetrics :many
SELECT m.id, m.name, m.type, m.target, s.status FROM monitors m JOIN monitor_states s ON s.monitor_id = m.id
WHERE m.workspace_id = $1 AND m.deleted_at IS NULL AND NOT m.paused AND m.id > @after AND (@tag::text = '' OR @tag = ANY(m.tags))
ORDER BY m.id LIMIT 2000;

-- name: CountWorkspaceSubscribers :one
SELECT count(*) FROM subscribers s JOIN status_pages p ON p.id = s.page_id WHERE p.workspace_id = $1;
