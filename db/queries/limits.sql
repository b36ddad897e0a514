-- name: TakeRateLimit :one
INSERT INTO rate_limits AS r (key, used, resets_at) VALUES (@key, 1, @resets_at)
ON CONFLICT (key) DO UPDATE SET
    used      = CASE WHEN r.resets_at <= @now THEN 1 ELSE r.used + 1 END,
    resets_at = CASE WHEN r.resets_at <= @now THEN excluded.resets_at ELSE r.resets_at END
RETURNING used, resets_at;

-- name: RefundRateLimit :exec
UPDATE rate_limits SET used = used - 1 WHERE key = $1 AND used > 0;
