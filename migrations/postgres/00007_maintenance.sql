-- +goose Up
CREATE TABLE maintenance_windows (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    -- window.Spec. Monitors and tags are copies for queries.
    spec         jsonb NOT NULL,
    monitor_ids  uuid[] NOT NULL,
    tags         text[] NOT NULL,
    -- Whether its monitors are being held.
    active       boolean NOT NULL DEFAULT false,
    -- When it next starts or ends.
    due_at       timestamptz,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL
);
CREATE INDEX maintenance_windows_by_workspace ON maintenance_windows (workspace_id, id);
CREATE INDEX maintenance_windows_due ON maintenance_windows (due_at) WHERE due_at IS NOT NULL;

-- Each announced window as it took place, so that a later edit does not rewrite a page's history.
CREATE TABLE maintenance_runs (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    window_id    uuid NOT NULL,
    title        text NOT NULL,
    description  text NOT NULL,
    monitor_ids  uuid[] NOT NULL,
    page_ids     uuid[] NOT NULL,
    starts_at    timestamptz NOT NULL,
    ends_at      timestamptz NOT NULL,
    finished     boolean NOT NULL DEFAULT false
);
CREATE INDEX maintenance_runs_by_workspace ON maintenance_runs (workspace_id, starts_at DESC);
