-- +goose Up
-- One row. Locking it and moving claimed_until claims those seconds' runs.
CREATE TABLE scheduler (
    only_row      boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- The first Unix second whose runs are not yet ordered.
    claimed_until bigint NOT NULL,
    -- The latest stretch in which nothing was scheduled.
    stopped_at    timestamptz NOT NULL,
    resumed_at    timestamptz NOT NULL
);
INSERT INTO scheduler VALUES (true, 0, 'epoch', 'epoch');

-- Runs outside the regular rhythm: a new monitor, "check now", a recheck.
CREATE TABLE run_requests (
    monitor_id uuid PRIMARY KEY REFERENCES monitors ON DELETE CASCADE,
    due_at     timestamptz NOT NULL
);
CREATE INDEX run_requests_due ON run_requests (due_at);

CREATE TABLE locations (
    id           uuid PRIMARY KEY,
    -- Null for a location that all workspaces share.
    workspace_id uuid REFERENCES workspaces ON DELETE CASCADE,
    name         text NOT NULL,
    version      text NOT NULL DEFAULT '',
    last_seen_at timestamptz,
    -- The last contact at which its own network worked. One healthy worker keeps a location live.
    healthy_at   timestamptz,
    -- True from the message that it is away until the one that it is back.
    told_away    boolean NOT NULL DEFAULT false,
    -- A private location's credential, and the hash of the last results that it sent.
    token_hash   bytea UNIQUE,
    last_batch   bytea,
    created_at   timestamptz NOT NULL
);
CREATE UNIQUE INDEX locations_shared_name ON locations (name) WHERE workspace_id IS NULL;
CREATE UNIQUE INDEX locations_private_name ON locations (workspace_id, name) WHERE workspace_id IS NOT NULL;

-- Requested runs that wait for a private location. It knows its regular runs by itself.
CREATE TABLE agent_orders (
    location_id uuid NOT NULL REFERENCES locations ON DELETE CASCADE,
    monitor_id  uuid NOT NULL REFERENCES monitors ON DELETE CASCADE,
    run         bigint NOT NULL,
    PRIMARY KEY (location_id, monitor_id)
);

CREATE TABLE workers (
    id           uuid PRIMARY KEY,
    location     text NOT NULL,
    last_seen_at timestamptz NOT NULL,
    -- Names the last results that it handed on.
    last_batch   text NOT NULL DEFAULT ''
);

-- One row: the keys that seal and sign, newest first, sealed with the operator's secret key.
CREATE TABLE keyring (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    keys     bytea NOT NULL
);

-- Rows on their way to ClickHouse. Batches that share a token are one insert,
-- and stay the same insert however often it is tried.
CREATE TABLE unrecorded (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind      text NOT NULL,
    token     uuid,
    row_count integer NOT NULL,
    added_at  timestamptz NOT NULL,
    packed    bytea NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 200,
        toast.autovacuum_vacuum_scale_factor = 0, toast.autovacuum_vacuum_threshold = 2000);
-- Most batches live for a second or two, so compressing them is wasted work.
ALTER TABLE unrecorded ALTER COLUMN packed SET STORAGE EXTERNAL;

-- River's periodic jobs start afresh with each leader, so rare work keeps its due time here.
CREATE TABLE chores (
    name   text PRIMARY KEY,
    due_at timestamptz NOT NULL
);

-- Jobs here are many, short-lived and already packed. The block hides River's table from sqlc.
-- +goose StatementBegin
DO $$ BEGIN
    ALTER TABLE river_job ALTER COLUMN args SET STORAGE EXTERNAL;
    ALTER TABLE river_job SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000,
                               toast.autovacuum_vacuum_scale_factor = 0, toast.autovacuum_vacuum_threshold = 2000);
END $$;
-- +goose StatementEnd
