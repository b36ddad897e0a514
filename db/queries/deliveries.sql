-- name: InsertDeliveries :copyfrom
INSERT INTO deliveries (id, workspace_id, channel_id, monitor_id, incident_id, event, alert, status, created_at, next_attempt_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- Only a monitor's oldest pending alert is due, so "up" never overtakes "down".
-- name: DueDeliveries :many
SELECT d.id, d.monitor_id, d.incident_id, d.event, d.alert, d.attempts, d.created_at FROM deliveries d
WHERE d.channel_id = @channel_id AND d.status = 'pending' AND d.next_attempt_at <= @now
  AND NOT EXISTS (SELECT FROM deliveries e
                  WHERE e.channel_id = d.channel_id AND e.monitor_id = d.monitor_id AND e.status = 'pending' AND e.seq < d.seq OFFSET 0)
ORDER BY d.seq LIMIT @row_limit;

-- name: ChannelsWithDueDeliveries :many
SELECT DISTINCT d.channel_id FROM deliveries d JOIN channels c ON c.id = d.channel_id
WHERE d.status = 'pending' AND d.next_attempt_at <= @now AND c.lease_until < now()
  AND NOT EXISTS (SELECT FROM deliveries e
                  WHERE e.channel_id = d.channel_id AND e.monitor_id = d.monitor_id AND e.status = 'pending' AND e.seq < d.seq OFFSET 0);

-- name: SaveAttempts :batchexec
WITH delivery AS (
    UPDATE deliveries d
    SET attempts = d.attempts + 1, status = @status, last_error = @error, next_attempt_at = @next_attempt_at, finished_at = sqlc.narg(finished_at)
    WHERE d.id = @id AND d.finished_at IS NULL
    RETURNING d.id, d.workspace_id, d.attempts
)
INSERT INTO delivery_attempts (delivery_id, workspace_id, number, at, duration_ms, error)
SELECT delivery.id, delivery.workspace_id, delivery.attempts, @at, @duration_ms, @error FROM delivery;

-- name: RetryChannelNow :exec
UPDATE deliveries SET next_attempt_at = @now WHERE channel_id = $1 AND status = 'pending' AND next_attempt_at > @now;

-- name: FindDeliveries :many
SELECT sqlc.embed(d), c.name AS channel_name, c.type AS channel_type
FROM deliveries d JOIN channels c ON c.id = d.channel_id
WHERE d.workspace_id = $1
  AND (sqlc.narg(id)::uuid IS NULL OR d.id = sqlc.narg(id))
  AND (sqlc.narg(channel_id)::uuid IS NULL OR d.channel_id = sqlc.narg(channel_id))
  AND (sqlc.narg(monitor_id)::uuid IS NULL OR d.monitor_id = sqlc.narg(monitor_id))
  AND (sqlc.narg(incident_id)::uuid IS NULL OR d.incident_id = sqlc.narg(incident_id))
  AND (sqlc.narg(before)::uuid IS NULL OR d.id < sqlc.narg(before))
ORDER BY d.id DESC LIMIT @row_limit;

-- name: DeliveryAttempts :many
SELECT delivery_id, at, duration_ms, error FROM delivery_attempts
WHERE workspace_id = $1 AND delivery_id = ANY(@ids::uuid[]) ORDER BY delivery_id, number;

-- name: DeleteOldDeliveries :exec
DELETE FROM deliveries WHERE finished_at < @before::timestamptz;
