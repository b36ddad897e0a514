-- +goose Up
-- What a ping changes lives in monitor_states, so a steady ping seldom writes here.
CREATE TABLE heartbeats (
    monitor_id   uuid PRIMARY KEY REFERENCES monitors ON DELETE CASCADE,
    workspace_id uuid NOT NULL,
    token_hash   bytea NOT NULL CONSTRAINT heartbeats_token UNIQUE,
    -- Sealed, since the page shows it again.
    token        bytea NOT NULL,
    -- Copies of settings, for queries.
    slug         text NOT NULL,
    pull_only    boolean NOT NULL,
    -- When the sweep looks next: never after the deadline, but maybe before.
    wake_at      timestamptz
);
CREATE INDEX heartbeats_by_slug ON heartbeats (workspace_id, slug) WHERE slug <> '';
CREATE INDEX heartbeats_to_wake ON heartbeats (wake_at) WHERE wake_at IS NOT NULL;

-- The KEY of /ping/KEY/SLUG.
CREATE TABLE ping_keys (
    workspace_id uuid PRIMARY KEY REFERENCES workspaces ON DELETE CASCADE,
    key_hash     bytea NOT NULL CONSTRAINT ping_keys_key UNIQUE,
    key          bytea NOT NULL
);

-- Pings that are answered and not yet applied. Those that shared a commit are one row.
CREATE TABLE ping_batches (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    first_at   timestamptz NOT NULL,
    ping_count integer NOT NULL,
    packed     bytea NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 500,
        toast.autovacuum_vacuum_scale_factor = 0, toast.autovacuum_vacuum_threshold = 2000);
ALTER TABLE ping_batches ALTER COLUMN packed SET STORAGE EXTERNAL;

-- The latest pings of each heartbeat. A foreign key would cost more than the
-- insert, so a trigger removes them with their heartbeat.
CREATE TABLE pings (
    monitor_id uuid NOT NULL,
    number     bigint NOT NULL,
    -- heartbeat.Ping, packed, without its body.
    ping       bytea NOT NULL,
    body       bytea,
    PRIMARY KEY (monitor_id, number)
);

-- +goose StatementBegin
CREATE FUNCTION delete_pings() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM pings WHERE monitor_id = OLD.monitor_id;
    RETURN NULL;
END $$;
-- +goose StatementEnd
CREATE TRIGGER delete_pings AFTER DELETE ON heartbeats FOR EACH ROW EXECUTE FUNCTION delete_pings();

-- A time in which one web process committed every ping that reached it.
CREATE TABLE ping_shifts (
    id      uuid PRIMARY KEY,
    since   timestamptz NOT NULL,
    until   timestamptz NOT NULL,
    stopped boolean NOT NULL
) WITH (fillfactor = 50);
