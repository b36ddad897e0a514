-- +goose Up
-- What a configuration file calls each thing. A row whose thing is gone means nothing.
CREATE TABLE config_keys (
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    -- The section of the file, such as monitors.
    kind         text NOT NULL,
    key          text NOT NULL,
    id           uuid NOT NULL,
    -- False for a key that an export made up and no file has used yet.
    applied      boolean NOT NULL,
    PRIMARY KEY (workspace_id, kind, key),
    UNIQUE (workspace_id, kind, id)
);

-- +goose Down
DROP TABLE config_keys;
