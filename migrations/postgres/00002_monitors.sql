-- +goose Up
CREATE TABLE monitors (
    id             uuid PRIMARY KEY,
    workspace_id   uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    -- Rises with every change, so that a worker can tell that its copy is old.
    version        integer NOT NULL,
    -- The settings as sealed JSON. The columns from type to locations are copies for queries.
    spec           bytea NOT NULL,
    type           text NOT NULL,
    name           text NOT NULL,
    target         text NOT NULL,
    tags           text[] NOT NULL,
    locations      text[] NOT NULL,
    channel_ids    uuid[] NOT NULL,
    parent_ids     uuid[] NOT NULL,
    paused         boolean NOT NULL,
    -- A keyed hash of the settings, which finds an exact duplicate.
    fingerprint    bytea NOT NULL,
    -- It is due at each Unix second s with s % period = phase. Period 0 is never.
    period_seconds integer NOT NULL,
    phase_seconds  integer NOT NULL,
    created_at     timestamptz NOT NULL,
    updated_at     timestamptz NOT NULL,
    deleted_at     timestamptz
);
CREATE INDEX monitors_by_workspace ON monitors (workspace_id, id);
CREATE INDEX monitors_by_phase ON monitors (period_seconds, phase_seconds) WHERE period_seconds > 0;
CREATE INDEX monitors_deleted ON monitors (deleted_at) WHERE deleted_at IS NOT NULL;
CREATE UNIQUE INDEX monitors_no_duplicate ON monitors (workspace_id, fingerprint) WHERE deleted_at IS NULL;

-- Every result rewrites its row here. Free space in each page, and no index on a
-- column that a steady result changes, keep that an in-page update.
CREATE TABLE monitor_states (
    monitor_id   uuid PRIMARY KEY REFERENCES monitors ON DELETE CASCADE,
    workspace_id uuid NOT NULL,
    version      integer NOT NULL,
    -- The latest incident, open or not.
    incident_id  uuid,
    -- When to evaluate it again even without a result.
    review_at    timestamptz,
    -- When it counts as unknown if no run is decided.
    silent_at    timestamptz,
    state        text NOT NULL,
    -- monitor.Status, packed.
    status       bytea NOT NULL
) WITH (fillfactor = 50);
CREATE INDEX monitor_states_to_review ON monitor_states (review_at) WHERE review_at IS NOT NULL;

-- Uptime is computed from these.
CREATE TABLE state_changes (
    monitor_id   uuid NOT NULL REFERENCES monitors ON DELETE CASCADE,
    workspace_id uuid NOT NULL,
    at           timestamptz NOT NULL,
    state        text NOT NULL,
    PRIMARY KEY (monitor_id, at)
);

CREATE TABLE incidents (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    monitor_id   uuid NOT NULL REFERENCES monitors ON DELETE CASCADE,
    started_at   timestamptz NOT NULL,
    resolved_at  timestamptz,
    cause        text NOT NULL,
    reason       text NOT NULL,
    evidence     text NOT NULL,
    -- The incident of a monitor that this one depends on, for which its alert was held.
    held_for     uuid
);
CREATE INDEX incidents_by_workspace ON incidents (workspace_id, started_at DESC, id DESC);
CREATE INDEX incidents_by_monitor ON incidents (monitor_id, started_at DESC);
CREATE INDEX incidents_held ON incidents (held_for) WHERE held_for IS NOT NULL;
CREATE UNIQUE INDEX incidents_one_open ON incidents (monitor_id) WHERE resolved_at IS NULL;

CREATE TABLE incident_entries (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id uuid NOT NULL,
    incident_id  uuid NOT NULL REFERENCES incidents ON DELETE CASCADE,
    at           timestamptz NOT NULL,
    kind         text NOT NULL,
    -- The person or key that did it; empty for Stillup itself.
    author       text NOT NULL,
    text         text NOT NULL
);
CREATE INDEX incident_entries_by_incident ON incident_entries (incident_id);

-- What each location saw as the incident began.
CREATE TABLE incident_sightings (
    incident_id  uuid NOT NULL REFERENCES incidents ON DELETE CASCADE,
    workspace_id uuid NOT NULL,
    location     text NOT NULL,
    checked_at   timestamptz NOT NULL,
    verdict      smallint NOT NULL,
    cause        text NOT NULL,
    PRIMARY KEY (incident_id, location)
);
