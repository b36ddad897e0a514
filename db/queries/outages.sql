-- name: ToldChannels :many
SELECT t.monitor_id, c.id, c.type, c.events, c.remind_minutes FROM told_channels t JOIN channels c ON c.id = t.channel_id
WHERE t.monitor_id = ANY(@monitor_ids::uuid[]) ORDER BY c.id FOR KEY SHARE OF c;

-- name: ForgetToldChannels :exec
DELETE FROM told_channels WHERE monitor_id = ANY(@monitor_ids::uuid[]);

-- Times are Unix milliseconds, and zero stands for null.
-- name: SaveToldChannels :exec
INSERT INTO told_channels AS t (monitor_id, channel_id, incident_id, remind_at)
SELECT unnest(@monitor_ids::uuid[]), unnest(@channel_ids::uuid[]), unnest(@incident_ids::uuid[]),
       to_timestamp(nullif(unnest(@remind_ats::bigint[]), 0) / 1000::float8)
ON CONFLICT (monitor_id, channel_id) DO UPDATE SET incident_id = excluded.incident_id, remind_at = coalesce(excluded.remind_at, t.remind_at);

-- name: AnyReminderDue :one
SELECT EXISTS (SELECT FROM told_channels WHERE remind_at <= @now::timestamptz);

-- The incident's lock keeps a reminder from following the recovery.
-- name: LockDueReminders :many
SELECT t.monitor_id, t.channel_id, t.incident_id, c.remind_minutes
FROM told_channels t JOIN incidents i ON i.id = t.incident_id JOIN channels c ON c.id = t.channel_id
WHERE t.remind_at <= @now::timestamptz ORDER BY t.remind_at LIMIT 2000
FOR NO KEY UPDATE OF i, t SKIP LOCKED FOR KEY SHARE OF c SKIP LOCKED;

-- name: SetReminders :exec
UPDATE told_channels t SET remind_at = to_timestamp(nullif(n.remind_at, 0) / 1000::float8)
FROM (SELECT unnest(@monitor_ids::uuid[]) AS monitor_id, unnest(@channel_ids::uuid[]) AS channel_id, unnest(@remind_ats::bigint[]) AS remind_at) n
WHERE t.monitor_id = n.monitor_id AND t.channel_id = n.channel_id;

-- Verdict 3 is a failure.
-- name: Outages :many
SELECT i.id, i.workspace_id, i.monitor_id, i.started_at, i.resolved_at, i.acknowledged_at, i.snoozed_until, i.cause, i.reason,
       m.name, m.type, m.target, m.tags, s.state,
       ARRAY(SELECT location FROM incident_sightings WHERE incident_id = i.id AND verdict = 3 ORDER BY location)::text[] AS locations
FROM incidents i JOIN monitors m ON m.id = i.monitor_id JOIN monitor_states s ON s.monitor_id = i.monitor_id
WHERE i.id = ANY(@ids::uuid[]);
