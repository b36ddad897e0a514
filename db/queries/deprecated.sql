-- name: Agenda :one
-- Agenda is kept for programs that call it.
--
-- Deprecated: use DueWork.
SELECT claimed_until,
       coalesce((SELECT min(due_at) FROM run_requests) < @ordered_until::timestamptz, false)::boolean AS requested_runs,
       coalesce((SELECT min(due_at) FROM maintenance_windows) <= @now::timestamptz, false)::boolean AS maintenance,
       coalesce((SELECT min(review_at) FROM monitor_states) <= @now::timestamptz, false)::boolean AS reviews,
       coalesce((SELECT min(wake_at) FROM heartbeats) <= @now::timestamptz OR EXISTS (SELECT FROM ping_batches), false)::boolean AS heartbeats,
       coalesce((SELECT min(due_at) FROM escalations) <= @now::timestamptz, false)::boolean AS escalations,
       coalesce((SELECT min(remind_at) FROM told_channels) <= @now::timestamptz, false)::boolean AS reminders,
       coalesce((SELECT min(review_at) FROM rotations) <= @now::timestamptz, false)::boolean AS rotations,
       EXISTS (SELECT FROM deliveries WHERE status = 'pending') AS deliveries,
       EXISTS (SELECT FROM page_incidents WHERE follows IS NOT NULL) AS published_incidents
FROM scheduler;

-- name: ClaimChores :many
-- ClaimChores is kept for programs that call it.
--
-- Deprecated: River schedules the periodic jobs.
INSERT INTO chores (name, due_at)
SELECT unnest(sqlc.arg(names)::text[]), unnest(sqlc.arg(next_ats)::timestamptz[])
ON CONFLICT (name) DO UPDATE SET due_at = excluded.due_at WHERE chores.due_at <= @now
RETURNING name;
