-- name: ImportOrigins :many
SELECT o.origin, coalesce(o.monitor_id, o.channel_id, o.page_id, o.window_id)::uuid AS id
FROM import_origins o
WHERE o.workspace_id = $1 AND o.origin = ANY(@origins::uuid[])
  AND (SELECT m.deleted_at FROM monitors m WHERE m.id = o.monitor_id) IS NULL;

-- name: SaveImportOrigins :exec
INSERT INTO import_origins (workspace_id, origin, monitor_id, channel_id, page_id, window_id)
SELECT @workspace_id, i.origin, CASE i.kind WHEN 'monitor' THEN i.id END, CASE i.kind WHEN 'channel' THEN i.id END,
       CASE i.kind WHEN 'status_page' THEN i.id END, CASE i.kind WHEN 'maintenance' THEN i.id END
FROM (SELECT unnest(@origins::uuid[]) AS origin, unnest(@kinds::text[]) AS kind, unnest(@ids::uuid[]) AS id) i
ON CONFLICT (workspace_id, origin) DO UPDATE
SET monitor_id = excluded.monitor_id, channel_id = excluded.channel_id, page_id = excluded.page_id, window_id = excluded.window_id;

-- One probe of the index for each, since a table that an import is filling has no true statistics.
-- name: MonitorTwins :many
SELECT twin.id, twin.fingerprint
FROM unnest(@fingerprints::bytea[]) AS wanted(fingerprint),
LATERAL (SELECT m.id, m.fingerprint FROM monitors m
         WHERE m.workspace_id = @workspace_id AND m.fingerprint = wanted.fingerprint AND m.deleted_at IS NULL LIMIT 1) twin;

-- name: InsertImportUpload :exec
INSERT INTO import_uploads (id, workspace_id, file_name, format, notes, items, created_at) VALUES ($1, $2, $3, $4, $5, $6, $7);

-- name: ImportUpload :one
SELECT * FROM import_uploads WHERE workspace_id = $1 AND id = $2;

-- name: StartImportUpload :execrows
UPDATE import_uploads SET started_at = @now::timestamptz WHERE workspace_id = @workspace_id AND id = @id AND started_at IS NULL;

-- name: AdvanceImportUpload :exec
UPDATE import_uploads SET done = done + @more WHERE workspace_id = @workspace_id AND id = @id;

-- name: TrimImportUploads :exec
DELETE FROM import_uploads u WHERE u.id IN (
    SELECT i.id FROM import_uploads i WHERE i.workspace_id = $1 AND (i.started_at IS NULL OR i.done = i.items) ORDER BY i.id DESC OFFSET @keep::integer);

-- name: SweepImportUploads :exec
DELETE FROM import_uploads WHERE coalesce(started_at, created_at) < @before::timestamptz;

-- name: SaveImportPart :exec
INSERT INTO import_parts (upload_id, number, workspace_id, items, outcomes) VALUES ($1, $2, $3, $4, $5)
ON CONFLICT (upload_id, number) DO UPDATE SET items = excluded.items, outcomes = excluded.outcomes;

-- name: NextImportPart :one
SELECT number, items FROM import_parts WHERE workspace_id = $1 AND upload_id = $2 AND items IS NOT NULL ORDER BY number LIMIT 1;

-- name: ImportOutcomes :many
SELECT outcomes FROM import_parts WHERE workspace_id = $1 AND upload_id = $2 ORDER BY number;
