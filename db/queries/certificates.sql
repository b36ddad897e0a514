-- name: StoreCertificateFile :exec
INSERT INTO certificate_files (key, value, modified_at) VALUES ($1, $2, $3)
ON CONFLICT (key) DO UPDATE SET value = excluded.value, modified_at = excluded.modified_at;

-- name: LoadCertificateFile :one
SELECT value, modified_at FROM certificate_files WHERE key = $1;

-- name: ListCertificateFiles :many
SELECT key FROM certificate_files WHERE starts_with(key, @prefix::text) ORDER BY key;

-- name: DeleteCertificateFiles :exec
DELETE FROM certificate_files WHERE key = $1 OR starts_with(key, $1 || '/');

-- name: TakeCertificateLock :execrows
INSERT INTO certificate_locks AS l (name, owner, expires_at) VALUES ($1, $2, $3)
ON CONFLICT (name) DO UPDATE SET owner = excluded.owner, expires_at = excluded.expires_at WHERE l.expires_at < @now::timestamptz;

-- name: ReleaseCertificateLock :exec
DELETE FROM certificate_locks WHERE name = $1 AND owner = $2;
