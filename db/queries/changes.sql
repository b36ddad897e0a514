-- name: Notify :exec
SELECT pg_notify('stillup', payload) FROM unnest(@payloads::text[]) AS payload;
