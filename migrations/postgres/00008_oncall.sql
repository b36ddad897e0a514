-- +goose Up
CREATE TABLE rotations (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    name         text NOT NULL,
    -- oncall.RotationSpec.
    spec         jsonb NOT NULL,
    -- Signed into the calendar's address, so that raising it ends the old one.
    feed_version integer NOT NULL DEFAULT 1,
    -- Who was last told of being on call, and when to look again.
    announced    uuid,
    review_at    timestamptz NOT NULL,
    created_at   timestamptz NOT NULL
);
CREATE UNIQUE INDEX rotations_one_name ON rotations (workspace_id, lower(name));
CREATE INDEX rotations_to_review ON rotations (review_at);

CREATE TABLE rotation_overrides (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL,
    rotation_id  uuid NOT NULL REFERENCES rotations ON DELETE CASCADE,
    user_id      uuid NOT NULL,
    starts_at    timestamptz NOT NULL,
    ends_at      timestamptz NOT NULL,
    FOREIGN KEY (workspace_id, user_id) REFERENCES memberships ON DELETE CASCADE
);
CREATE INDEX rotation_overrides_by_rotation ON rotation_overrides (rotation_id);
CREATE INDEX rotation_overrides_by_workspace ON rotation_overrides (workspace_id, ends_at);

CREATE TABLE escalation_policies (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    name         text NOT NULL,
    -- oncall.PolicySpec.
    spec         jsonb NOT NULL,
    created_at   timestamptz NOT NULL
);
CREATE UNIQUE INDEX escalation_policies_one_name ON escalation_policies (workspace_id, lower(name));

-- The next step of each escalation under way. A row changes only under its incident's lock.
CREATE TABLE escalations (
    incident_id uuid NOT NULL REFERENCES incidents ON DELETE CASCADE,
    policy_id   uuid NOT NULL REFERENCES escalation_policies ON DELETE CASCADE,
    round       integer NOT NULL,
    step        integer NOT NULL,
    due_at      timestamptz NOT NULL,
    PRIMARY KEY (incident_id, policy_id)
);
CREATE INDEX escalations_by_due ON escalations (due_at);
CREATE INDEX escalations_by_policy ON escalations (policy_id);
