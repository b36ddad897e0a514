-- name: InsertDeliveries :copyfrom
INSERT INTO deliveries (id, workspace_id, channel_id, monitor_id, incident_id, about, event, alert, created_at, next_attempt_at, give_up_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11);

-- Only a monitor's oldest pending alert is due, so "up" never overtakes "down".
-- name: DueDeliveries :many
SELECT d.id, d.monitor_id, d.incident_id, d.about, d.event, d.alert, d.attempts, d.give_up_at FROM deliveries d
WHERE d.channel_id = @channel_id AND d.status = 'pending' AND d.next_attempt_at <= @now
  AND (SELECT c.held_until FROM channels c WHERE c.id = @channel_id) <= @now
  AND NOT EXISTS (SELECT FROM deliveries e
                  WHERE e.channel_id = d.channel_id AND e.about = d.about AND e.status = 'pending' AND e.seq < d.seq OFFSET 0)
ORDER BY d.seq LIMIT @row_limit;

-- name: ChannelsWithDueDeliveries :many
SELECT DISTINCT d.channel_id FROM deliveries d JOIN channels c ON c.id = d.channel_id
WHERE d.status = 'pending' AND d.next_attempt_at <= @now AND c.lease_until < now() AND c.held_until <= @now
  AND NOT EXISTS (SELECT FROM deliveries e
                  WHERE e.channel_id = d.channel_id AND e.about = d.about AND e.status = 'pending' AND e.seq < d.seq OFFSET 0);

-- name: PendingSubjects :many
SELECT DISTINCT coalesce(about, id)::uuid FROM deliveries WHERE channel_id = $1 AND status = 'pending' LIMIT $2;

-- name: MergeIntoDigest :many
UPDATE deliveries d SET status = 'digested', digest_id = @digest_id::uuid, last_error = ''
WHERE d.channel_id = @channel_id AND d.status = 'pending' AND d.event <> 'digest'
RETURNING d.seq, d.alert;

-- A digest takes the place of its first alert, ahead of any that commit meanwhile.
-- name: PlaceDigest :exec
UPDATE deliveries SET seq = $2 WHERE id = $1;

-- name: FollowDigest :exec
UPDATE deliveries d
SET status = CASE digest.status WHEN 'pending' THEN 'digested' ELSE digest.status END, last_error = digest.last_error, finished_at = digest.finished_at
FROM deliveries digest WHERE digest.id = $1 AND d.digest_id = digest.id;

-- name: DeliveryByID :one
SELECT * FROM deliveries WHERE workspace_id = $1 AND id = $2;

-- name: NewestDeliveryAbout :one
SELECT * FROM deliveries WHERE channel_id = $1 AND about = $2 AND event = ANY(@events::text[]) ORDER BY seq DESC LIMIT 1;

-- name: RequeueDelivery :execrows
UPDATE deliveries SET status = 'pending', finished_at = NULL, next_attempt_at = $2, give_up_at = $3 WHERE id = $1 AND status = 'failed';

-- name: DeliveryForLink :one
SELECT d.workspace_id, d.created_at, c.name AS channel_name, c.user_id, u.email, m.role,
       ARRAY(SELECT d.incident_id WHERE d.incident_id IS NOT NULL
             UNION SELECT e.incident_id FROM deliveries e WHERE e.digest_id = d.id AND e.incident_id IS NOT NULL)::uuid[] AS incident_ids
FROM deliveries d JOIN channels c ON c.id = d.channel_id
LEFT JOIN users u ON u.id = c.user_id LEFT JOIN memberships m ON m.workspace_id = c.workspace_id AND m.user_id = c.user_id
WHERE d.id = $1;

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
SELECT sqlc.embed(d), c.name AS channel_name, c.type AS channel_type, c.user_id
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
