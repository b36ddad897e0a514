-- name: KeepKeyring :one
INSERT INTO keyring (keys) VALUES ($1)
ON CONFLICT (only_row) DO UPDATE SET keys = keyring.keys
RETURNING keys;

-- name: ReplaceKeyring :exec
UPDATE keyring SET keys = $1;

-- name: NoteWorkerBatch :execrows
INSERT INTO workers (id, location, last_seen_at, last_batch) VALUES ($1, $2, $3, $4)
ON CONFLICT (id) DO UPDATE SET last_batch = excluded.last_batch WHERE workers.last_batch <> excluded.last_batch;

-- name: ForgetWorker :exec
DELETE FROM workers WHERE id = $1;

-- name: InstanceCounts :one
SELECT (SELECT count(*) FROM monitors WHERE deleted_at IS NULL) AS monitors,
       (SELECT count(*) FROM workers w WHERE w.last_seen_at > @live_since) AS workers,
       EXISTS (SELECT FROM workers o WHERE o.last_seen_at > @live_since AND o.figures @> '{"overloaded": true}') AS overloaded,
       (SELECT count(*) FROM deliveries WHERE status = 'pending') AS pending_alerts,
       (SELECT claimed_until FROM scheduler) AS claimed_until;

-- name: ForgetWorkers :exec
DELETE FROM workers WHERE last_seen_at < @before;
