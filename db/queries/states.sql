-- name: InsertStates :copyfrom
INSERT INTO monitor_states (monitor_id, workspace_id, version, state, status) VALUES ($1, $2, $3, $4, $5);

-- Always in id order, so that two batches cannot deadlock.
-- name: LockStates :many
SELECT monitor_id, version, incident_id, status FROM monitor_states
WHERE monitor_id = ANY(@ids::uuid[]) ORDER BY monitor_id FOR NO KEY UPDATE;

-- name: ParentStates :many
SELECT s.monitor_id, s.incident_id, s.status, m.name, m.period_seconds
FROM monitor_states s JOIN monitors m ON m.id = s.monitor_id
WHERE s.monitor_id = ANY(@ids::uuid[]);

-- Times are Unix milliseconds, and zero stands for null.
-- name: SaveStates :exec
UPDATE monitor_states s
SET version = n.version, state = n.state, status = n.status,
    incident_id = nullif(n.incident_id, '00000000-0000-0000-0000-000000000000'),
    review_at = to_timestamp(nullif(n.review_at, 0) / 1000::float8),
    silent_at = to_timestamp(nullif(n.silent_at, 0) / 1000::float8)
FROM (SELECT unnest(@ids::uuid[]) AS id, unnest(@versions::integer[]) AS version, unnest(@states::text[]) AS state,
             unnest(@statuses::bytea[]) AS status, unnest(@incident_ids::uuid[]) AS incident_id,
             unnest(@review_ats::bigint[]) AS review_at, unnest(@silent_ats::bigint[]) AS silent_at) n
WHERE s.monitor_id = n.id AND s.monitor_id = ANY(@ids::uuid[]);

-- name: InsertStateChanges :copyfrom
INSERT INTO state_changes (monitor_id, workspace_id, at, state) VALUES ($1, $2, $3, $4);

-- name: StatesToReview :many
SELECT monitor_id FROM monitor_states WHERE review_at <= @now::timestamptz ORDER BY review_at LIMIT 2000;

-- Missing results mean nothing while no checks are being scheduled, or just after that.
-- name: SilentStates :many
SELECT s.monitor_id FROM monitor_states s JOIN monitors m ON m.id = s.monitor_id, scheduler c
WHERE s.silent_at <= @now::timestamptz AND to_timestamp(c.claimed_until) >= @now::timestamptz
  AND c.resumed_at + make_interval(secs => least(m.period_seconds, 60) * 2 + 30) <= @now::timestamptz
LIMIT 5000;

-- StateToRebuild reads what other columns and tables know of a monitor whose status is unreadable.
-- name: StateToRebuild :one
SELECT s.state, i.started_at AS incident_started_at, i.cause AS incident_cause,
       EXISTS (SELECT FROM told_channels t WHERE t.monitor_id = s.monitor_id) AS notified
FROM monitor_states s LEFT JOIN incidents i ON i.id = s.incident_id AND i.resolved_at IS NULL
WHERE s.monitor_id = $1;

-- PostponeStates keeps monitors that cannot be evaluated from being due every second.
-- name: PostponeStates :exec
WITH postponed AS (
    UPDATE heartbeats h SET wake_at = @until::timestamptz WHERE h.monitor_id = ANY(@ids::uuid[]) AND h.wake_at < @until::timestamptz
)
UPDATE monitor_states s
SET review_at = CASE WHEN s.review_at IS NOT NULL THEN greatest(s.review_at, @until::timestamptz) END,
    silent_at = CASE WHEN s.silent_at IS NOT NULL THEN greatest(s.silent_at, @until::timestamptz) END
WHERE s.monitor_id = ANY(@ids::uuid[]);
