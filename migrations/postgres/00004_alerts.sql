-- +goose Up
CREATE TABLE channels (
    id            uuid PRIMARY KEY,
    workspace_id  uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    name          text NOT NULL,
    type          text NOT NULL,
    -- Sealed JSON.
    config        bytea NOT NULL,
    is_default    boolean NOT NULL,
    all_monitors  boolean NOT NULL,
    tags          text[] NOT NULL,
    events        text[] NOT NULL,
    -- Why the last delivery failed for good; empty while the channel works.
    broken_reason text NOT NULL DEFAULT '',
    -- One worker at a time delivers to a channel, which keeps its alerts in order.
    lease_owner   uuid,
    lease_until   timestamptz NOT NULL DEFAULT 'epoch',
    created_at    timestamptz NOT NULL
);
CREATE INDEX channels_by_workspace ON channels (workspace_id, id);

CREATE TABLE deliveries (
    -- The receiver sees this id, the same on every attempt.
    id              uuid PRIMARY KEY,
    seq             bigint GENERATED ALWAYS AS IDENTITY,
    workspace_id    uuid NOT NULL,
    channel_id      uuid NOT NULL REFERENCES channels ON DELETE CASCADE,
    monitor_id      uuid REFERENCES monitors ON DELETE CASCADE,
    incident_id     uuid,
    event           text NOT NULL,
    alert           jsonb NOT NULL,
    status          text NOT NULL DEFAULT 'pending',
    attempts        integer NOT NULL DEFAULT 0,
    last_error      text NOT NULL DEFAULT '',
    created_at      timestamptz NOT NULL,
    next_attempt_at timestamptz NOT NULL,
    finished_at     timestamptz
);
CREATE INDEX deliveries_pending ON deliveries (channel_id, seq) WHERE status = 'pending';
CREATE INDEX deliveries_pending_by_monitor ON deliveries (channel_id, monitor_id, seq) WHERE status = 'pending';
CREATE INDEX deliveries_by_channel ON deliveries (channel_id, id);
CREATE INDEX deliveries_by_monitor ON deliveries (monitor_id, id);
CREATE INDEX deliveries_by_incident ON deliveries (incident_id) WHERE incident_id IS NOT NULL;

CREATE TABLE delivery_attempts (
    delivery_id  uuid NOT NULL REFERENCES deliveries ON DELETE CASCADE,
    workspace_id uuid NOT NULL,
    number       integer NOT NULL,
    at           timestamptz NOT NULL,
    duration_ms  integer NOT NULL,
    error        text NOT NULL,
    PRIMARY KEY (delivery_id, number)
);
