-- The tokens are used only for heartbeats that are new.
-- name: SaveHeartbeats :exec
INSERT INTO heartbeats (monitor_id, workspace_id, token_hash, token, slug, pull_only)
SELECT unnest(@ids::uuid[]), unnest(@workspace_ids::uuid[]), unnest(@token_hashes::bytea[]), unnest(@tokens::bytea[]),
       unnest(@slugs::text[]), unnest(@pull_onlies::boolean[])
ON CONFLICT (monitor_id) DO UPDATE SET slug = excluded.slug, pull_only = excluded.pull_only;

-- name: SetHeartbeatToken :execrows
UPDATE heartbeats h SET token_hash = @token_hash, token = @token
FROM monitors m
WHERE h.workspace_id = @workspace_id AND h.monitor_id = @monitor_id AND m.id = h.monitor_id AND m.deleted_at IS NULL;

-- A deleted heartbeat gives up its token to one that is imported again.
-- name: ReleaseHeartbeatToken :exec
UPDATE heartbeats h SET token_hash = @new_hash, token = @new_token
FROM monitors m
WHERE h.workspace_id = @workspace_id AND h.token_hash = @token_hash AND m.id = h.monitor_id AND m.deleted_at IS NOT NULL;

-- name: HeartbeatTokens :many
SELECT monitor_id, token FROM heartbeats WHERE workspace_id = $1 AND monitor_id = ANY(@ids::uuid[]);

-- name: HeartbeatsByToken :many
SELECT h.token_hash, h.monitor_id, h.workspace_id, m.paused, w.operator
FROM heartbeats h JOIN monitors m ON m.id = h.monitor_id JOIN workspaces w ON w.id = h.workspace_id
WHERE h.token_hash = ANY(@hashes::bytea[]) AND m.deleted_at IS NULL;

-- A key without a heartbeat of that slug gives one row with no monitor.
-- name: HeartbeatsBySlug :many
SELECT wanted.key_hash::bytea AS key_hash, wanted.slug::text AS slug, k.workspace_id, w.operator, m.id AS monitor_id, m.paused
FROM (SELECT unnest(@key_hashes::bytea[]) AS key_hash, unnest(@slugs::text[]) AS slug) wanted
JOIN ping_keys k ON k.key_hash = wanted.key_hash
JOIN workspaces w ON w.id = k.workspace_id
LEFT JOIN heartbeats h ON h.workspace_id = k.workspace_id AND h.slug = wanted.slug AND h.slug <> ''
LEFT JOIN monitors m ON m.id = h.monitor_id AND m.deleted_at IS NULL;

-- name: SlugIsTaken :one
SELECT EXISTS (SELECT FROM heartbeats h JOIN monitors m ON m.id = h.monitor_id
               WHERE h.workspace_id = $1 AND h.slug = $2 AND h.slug <> '' AND m.deleted_at IS NULL);

-- name: PingKey :one
SELECT key FROM ping_keys WHERE workspace_id = $1;

-- name: SetPingKey :exec
INSERT INTO ping_keys (workspace_id, key_hash, key) VALUES ($1, $2, $3)
ON CONFLICT (workspace_id) DO UPDATE SET key_hash = excluded.key_hash, key = excluded.key;

-- name: AddPingBatch :exec
INSERT INTO ping_batches (first_at, ping_count, packed) VALUES ($1, $2, $3);

-- name: LockPingBatches :exec
SELECT pg_advisory_xact_lock(@lock::bigint);

-- name: TakePingBatches :many
DELETE FROM ping_batches b
USING (SELECT f.id, sum(f.ping_count) OVER (ORDER BY f.id) - f.ping_count AS pings_before,
              sum(f.size) OVER (ORDER BY f.id) - f.size AS bytes_before
       FROM (SELECT o.id, o.ping_count, octet_length(o.packed) AS size FROM ping_batches o ORDER BY o.id LIMIT 5000) f) oldest
WHERE b.id = oldest.id AND oldest.pings_before < @max_pings::bigint AND oldest.bytes_before < @max_bytes::bigint
RETURNING b.id, b.packed;

-- name: OldestPingBatch :one
SELECT first_at FROM ping_batches ORDER BY first_at LIMIT 1;

-- name: InsertPings :copyfrom
INSERT INTO pings (monitor_id, number, ping, body) VALUES ($1, $2, $3, $4);

-- name: TrimPings :batchexec
DELETE FROM pings WHERE monitor_id = $1 AND number <= $2;

-- name: ListPings :many
SELECT p.number, p.ping, coalesce(octet_length(p.body), 0)::integer AS body_bytes,
       substring(p.body FROM greatest(octet_length(p.body) - @tail_bytes::integer, 0) + 1)::bytea AS tail
FROM pings p JOIN heartbeats h ON h.monitor_id = p.monitor_id
WHERE h.workspace_id = @workspace_id AND p.monitor_id = @monitor_id
ORDER BY p.number DESC LIMIT @row_limit;

-- name: PingBody :one
SELECT p.body FROM pings p JOIN heartbeats h ON h.monitor_id = p.monitor_id JOIN monitors m ON m.id = h.monitor_id
WHERE h.workspace_id = $1 AND p.monitor_id = $2 AND p.number = $3 AND p.body IS NOT NULL AND m.deleted_at IS NULL;

-- Times are Unix milliseconds, and zero stands for null.
-- name: SetHeartbeatWakes :exec
UPDATE heartbeats h SET wake_at = 'epoch'::timestamptz + nullif(n.wake_at, 0) * interval '1 millisecond'
FROM (SELECT unnest(@ids::uuid[]) AS id, unnest(@wake_ats::bigint[]) AS wake_at) n
WHERE h.monitor_id = n.id AND h.monitor_id = ANY(@ids::uuid[]);

-- name: HeartbeatWork :one
SELECT EXISTS (SELECT FROM ping_batches) AS unapplied,
       coalesce((SELECT min(wake_at) FROM heartbeats) <= @now::timestamptz, false)::boolean AS due;

-- name: HeartbeatsToWake :many
SELECT monitor_id FROM heartbeats
WHERE wake_at <= @now::timestamptz AND (wake_at <= @horizon::timestamptz OR pull_only)
ORDER BY wake_at LIMIT @row_limit;

-- It answers whether any heartbeat's deadline is near, and so waits for the next report.
-- name: ReportPingShift :one
INSERT INTO ping_shifts (id, since, until, stopped) VALUES (@id, @since, @until, @stopped)
ON CONFLICT (id) DO UPDATE SET until = excluded.until, stopped = excluded.stopped
RETURNING coalesce((SELECT min(wake_at) FROM heartbeats) <= @soon::timestamptz, false)::boolean AS awaited;

-- name: PingShifts :many
SELECT since, until, stopped FROM (SELECT * FROM ping_shifts ORDER BY until DESC LIMIT 500) latest ORDER BY since;

-- The latest stays, since it marks where a long gap began.
-- name: ForgetPingShifts :exec
DELETE FROM ping_shifts s WHERE s.until < @before AND s.until < (SELECT max(o.until) FROM ping_shifts o WHERE o.until < @before);
