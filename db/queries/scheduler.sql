-- name: LockScheduler :one
SELECT claimed_until FROM scheduler FOR UPDATE;

-- name: ClaimedUntil :one
SELECT claimed_until FROM scheduler;

-- name: ClaimSeconds :exec
UPDATE scheduler SET claimed_until = $1;

-- name: NoteSchedulerGap :exec
UPDATE scheduler SET stopped_at = $1, resumed_at = $2;

-- The recursion hops from one period in use to the next, so only due rows are read.
-- name: RegularRuns :many
WITH RECURSIVE periods(seconds) AS (
    SELECT min(period_seconds) FROM monitors WHERE period_seconds > 0
    UNION ALL
    SELECT (SELECT min(n.period_seconds) FROM monitors n WHERE n.period_seconds > 0 AND n.period_seconds > periods.seconds)
    FROM periods WHERE periods.seconds IS NOT NULL
)
SELECT due.id, due.workspace_id, due.version, due.locations
FROM periods, LATERAL (
    SELECT m.id, m.workspace_id, m.version, m.locations FROM monitors m
    WHERE m.period_seconds > 0 AND m.period_seconds = periods.seconds AND m.phase_seconds = (sqlc.arg(second)::bigint % periods.seconds)::integer
    OFFSET 0
) due;

-- After a stop, a monitor that lost a run and has a long wait for the next gets
-- one in between, spread over half a minute.
-- name: RequestMissedRuns :exec
INSERT INTO run_requests (monitor_id, due_at)
SELECT id, to_timestamp(sqlc.arg(resumed)::bigint + random() * 30) FROM monitors
WHERE period_seconds > 60
  AND (sqlc.arg(resumed)::bigint - 1 - phase_seconds) % period_seconds < least(sqlc.arg(resumed)::bigint - sqlc.arg(stopped)::bigint, period_seconds - 60)
ORDER BY id
ON CONFLICT DO NOTHING;

-- name: RequestRuns :exec
INSERT INTO run_requests (monitor_id, due_at)
SELECT n.id, min(n.at) FROM (SELECT unnest(sqlc.arg(ids)::uuid[]) AS id, unnest(sqlc.arg(ats)::timestamptz[]) AS at) n
GROUP BY n.id ORDER BY n.id
ON CONFLICT (monitor_id) DO UPDATE SET due_at = least(run_requests.due_at, excluded.due_at);

-- name: ClaimRequestedRuns :many
WITH claimed AS (
DELETE FROM run_requests r WHERE r.monitor_id IN (
    SELECT d.monitor_id FROM run_requests d WHERE d.due_at < @until ORDER BY d.due_at LIMIT 5000 FOR UPDATE SKIP LOCKED)
RETURNING r.monitor_id, r.due_at)
SELECT m.id, m.workspace_id, m.version, m.locations, claimed.due_at FROM claimed JOIN monitors m ON m.id = claimed.monitor_id;
