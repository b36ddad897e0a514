-- +goose Up
-- What each item of an imported file became, so that a second import knows it even after an edit.
CREATE TABLE import_origins (
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    origin       uuid NOT NULL,
    monitor_id   uuid REFERENCES monitors ON DELETE CASCADE,
    channel_id   uuid REFERENCES channels ON DELETE CASCADE,
    page_id      uuid REFERENCES status_pages ON DELETE CASCADE,
    window_id    uuid REFERENCES maintenance_windows ON DELETE CASCADE,
    PRIMARY KEY (workspace_id, origin),
    CHECK (num_nonnulls(monitor_id, channel_id, page_id, window_id) = 1)
);
CREATE INDEX import_origins_by_monitor ON import_origins (monitor_id) WHERE monitor_id IS NOT NULL;
CREATE INDEX import_origins_by_channel ON import_origins (channel_id) WHERE channel_id IS NOT NULL;
CREATE INDEX import_origins_by_page ON import_origins (page_id) WHERE page_id IS NOT NULL;
CREATE INDEX import_origins_by_window ON import_origins (window_id) WHERE window_id IS NOT NULL;

-- An uploaded file, from its preview until a day later.
CREATE TABLE import_uploads (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    file_name    text NOT NULL,
    format       text NOT NULL,
    notes        text[] NOT NULL,
    items        integer NOT NULL,
    done         integer NOT NULL DEFAULT 0,
    created_at   timestamptz NOT NULL,
    started_at   timestamptz
);
CREATE INDEX import_uploads_by_workspace ON import_uploads (workspace_id, id);

CREATE TABLE import_parts (
    upload_id    uuid NOT NULL REFERENCES import_uploads ON DELETE CASCADE,
    number       integer NOT NULL,
    workspace_id uuid NOT NULL,
    -- Both are sealed JSON. The items go once they are imported, and the outcomes are the preview's until then.
    items        bytea,
    outcomes     bytea NOT NULL,
    PRIMARY KEY (upload_id, number)
);
