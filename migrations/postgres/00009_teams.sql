-- +goose Up
-- Hashes of the codes that stand in for a lost authenticator, each once.
CREATE TABLE recovery_codes (
    user_id   uuid NOT NULL REFERENCES users ON DELETE CASCADE,
    code_hash bytea NOT NULL,
    PRIMARY KEY (user_id, code_hash)
);

-- Who a person is at an OpenID Connect provider.
CREATE TABLE identities (
    issuer     text NOT NULL,
    subject    text NOT NULL,
    user_id    uuid NOT NULL REFERENCES users ON DELETE CASCADE,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (issuer, subject),
    UNIQUE (user_id, issuer)
);

CREATE TABLE audit_entries (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    at           timestamptz NOT NULL,
    -- Null for an API key, the operator, or a person who has deleted their account.
    user_id      uuid REFERENCES users ON DELETE SET NULL,
    author       text NOT NULL,
    address      text NOT NULL,
    action       text NOT NULL,
    subject_id   uuid,
    subject      text NOT NULL,
    detail       text NOT NULL
);
CREATE INDEX audit_entries_by_workspace ON audit_entries (workspace_id, id);
CREATE INDEX audit_entries_by_user ON audit_entries (user_id) WHERE user_id IS NOT NULL;

-- The monitors that a suspension paused, and that its end resumes.
CREATE TABLE suspended_monitors (
    monitor_id uuid PRIMARY KEY REFERENCES monitors ON DELETE CASCADE
);

-- Deleted workspaces whose measurements are still to be removed.
CREATE TABLE erasures (
    id       uuid PRIMARY KEY,
    due_at   timestamptz NOT NULL,
    -- True once none of its rows waits in unrecorded, which is costly to search.
    scrubbed boolean NOT NULL DEFAULT false
);

-- One row: what the operator chose on the dashboard. Null leaves a choice to the environment.
CREATE TABLE instance_settings (
    only_row    boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    invite_only boolean
);
INSERT INTO instance_settings DEFAULT VALUES;

-- checker.Figures as JSON, so that any web process can show those of every worker.
ALTER TABLE workers ADD COLUMN figures jsonb NOT NULL DEFAULT '{}';
