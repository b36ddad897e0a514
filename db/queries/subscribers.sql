-- name: SaveSubscriber :one
INSERT INTO subscribers (id, workspace_id, page_id, fingerprint, email, webhook, component_ids, trusted, created_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
ON CONFLICT (page_id, fingerprint) DO UPDATE SET component_ids = excluded.component_ids, webhook = excluded.webhook, trusted = excluded.trusted
RETURNING *;

-- name: CountSubscribers :one
SELECT count(*) FROM subscribers WHERE workspace_id = $1 AND page_id = $2;

-- name: FindSubscribers :many
SELECT * FROM subscribers WHERE workspace_id = $1 AND page_id = $2 AND id > @after ORDER BY id LIMIT @row_limit;

-- name: GetSubscriber :one
SELECT * FROM subscribers WHERE workspace_id = $1 AND id = $2;

-- name: DeleteSubscriber :execrows
DELETE FROM subscribers WHERE workspace_id = $1 AND page_id = $2 AND id = $3;

-- name: NoteSubscriberError :exec
UPDATE subscribers SET last_error = $3 WHERE workspace_id = $1 AND id = $2;
