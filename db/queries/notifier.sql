-- Takes an alert that cannot be read back out of the digest that it was just merged into.
-- name: FailDigestPart :one
UPDATE deliveries SET status = 'failed', digest_id = NULL, last_error = @cause, finished_at = @now::timestamptz
WHERE digest_id = @digest_id::uuid AND seq = @seq
RETURNING id;
