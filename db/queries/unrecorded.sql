-- name: AddUnrecorded :exec
INSERT INTO unrecorded (kind, row_count, added_at, packed) VALUES ($1, $2, $3, $4);

-- name: UnrecordedIsDue :one
SELECT coalesce(min(added_at) <= @added_before::timestamptz OR sum(row_count) >= @enough_rows::bigint, false)::boolean
FROM (SELECT added_at, row_count FROM unrecorded ORDER BY id LIMIT 1000) oldest;

-- name: OldestUnrecorded :one
SELECT kind, token FROM unrecorded ORDER BY token IS NULL, id LIMIT 1;

-- name: TakeUnrecorded :exec
UPDATE unrecorded u SET token = @token::uuid
FROM (SELECT f.id, sum(f.row_count) OVER (ORDER BY f.id) - f.row_count AS before
      FROM (SELECT o.id, o.row_count FROM unrecorded o WHERE o.kind = @kind AND o.token IS NULL ORDER BY o.id LIMIT 5000) f) oldest
WHERE u.id = oldest.id AND u.token IS NULL AND oldest.before < @max_rows::bigint;

-- name: UnrecordedWithToken :many
SELECT row_count, packed FROM unrecorded WHERE token = @token::uuid ORDER BY id;

-- name: DeleteUnrecorded :exec
DELETE FROM unrecorded WHERE token = @token::uuid;

-- name: CountUnrecorded :one
SELECT coalesce(sum(row_count), 0)::bigint FROM unrecorded;

-- name: TrimUnrecorded :execrows
DELETE FROM unrecorded u
USING (SELECT id, sum(row_count) OVER (ORDER BY id DESC) AS newer FROM unrecorded) ranked
WHERE u.id = ranked.id AND u.token IS NULL AND ranked.newer > @max_rows::bigint;

-- name: TryLock :one
SELECT pg_try_advisory_xact_lock(@lock::bigint);
