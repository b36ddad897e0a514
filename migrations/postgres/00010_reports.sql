-- +goose Up
CREATE TABLE reports (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    name         text NOT NULL,
    -- report.Spec
    spec         jsonb NOT NULL,
    -- Whether its error budget is watched, and whether people were told that it burns.
    watched      boolean NOT NULL,
    burning      boolean NOT NULL DEFAULT false,
    next_mail_at timestamptz,
    created_at   timestamptz NOT NULL
);
CREATE INDEX reports_by_workspace ON reports (workspace_id, id);
