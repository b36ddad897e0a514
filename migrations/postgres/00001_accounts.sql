-- +goose Up
CREATE TABLE workspaces (
    id         uuid PRIMARY KEY,
    name       text NOT NULL,
    -- The instance owner's workspace: no quotas, and it may reach private addresses.
    operator   boolean NOT NULL DEFAULT false,
    created_at timestamptz NOT NULL DEFAULT now(),
    -- Quotas that the operator set; null for the default.
    max_monitors         integer,
    min_interval_seconds integer,
    max_members          integer,
    max_subscribers      integer,
    max_paid_messages    integer,
    suspended_at         timestamptz,
    -- The reason that members are shown.
    suspended_for        text NOT NULL DEFAULT ''
);

CREATE TABLE users (
    id            uuid PRIMARY KEY,
    email         text NOT NULL UNIQUE, -- lower case
    password_hash text NOT NULL, -- empty for someone who only signs in through a provider
    -- Sealed; null while two-step sign-in is off.
    totp_secret   bytea,
    -- The period of the last code that was accepted, so that none works twice.
    totp_step     bigint NOT NULL DEFAULT 0,
    verified_at   timestamptz,
    created_at    timestamptz NOT NULL
);

CREATE TABLE memberships (
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    user_id      uuid NOT NULL REFERENCES users ON DELETE CASCADE,
    role         text NOT NULL CHECK (role IN ('owner', 'admin', 'member', 'viewer')),
    created_at   timestamptz NOT NULL,
    PRIMARY KEY (workspace_id, user_id)
);
CREATE INDEX memberships_user ON memberships (user_id);

-- A session acts in one workspace at a time, and ends with that membership.
CREATE TABLE sessions (
    id           uuid PRIMARY KEY,
    token_hash   bytea NOT NULL UNIQUE,
    user_id      uuid NOT NULL,
    workspace_id uuid NOT NULL,
    user_agent   text NOT NULL,
    address      text NOT NULL,
    created_at   timestamptz NOT NULL,
    last_seen_at timestamptz NOT NULL,
    FOREIGN KEY (workspace_id, user_id) REFERENCES memberships ON DELETE CASCADE
);
CREATE INDEX sessions_user ON sessions (user_id);

-- One-time links. A set-up link comes before any user.
CREATE TABLE account_tokens (
    token_hash bytea PRIMARY KEY,
    purpose    text NOT NULL,
    user_id    uuid REFERENCES users ON DELETE CASCADE,
    expires_at timestamptz NOT NULL
);
CREATE INDEX account_tokens_user ON account_tokens (user_id);

CREATE TABLE invitations (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    token_hash   bytea NOT NULL UNIQUE,
    email        text NOT NULL, -- empty when whoever holds the link may use it
    role         text NOT NULL CHECK (role IN ('admin', 'member', 'viewer')),
    created_at   timestamptz NOT NULL,
    expires_at   timestamptz NOT NULL
);
CREATE INDEX invitations_workspace ON invitations (workspace_id);

CREATE TABLE api_keys (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    name         text NOT NULL,
    key_hash     bytea NOT NULL UNIQUE,
    hint         text NOT NULL, -- the last characters, to tell keys apart
    read_only    boolean NOT NULL,
    created_at   timestamptz NOT NULL,
    expires_at   timestamptz,
    last_used_at timestamptz
);
CREATE INDEX api_keys_workspace ON api_keys (workspace_id);

-- Counts need not survive a crash, and skipping the log keeps a flood cheap.
CREATE UNLOGGED TABLE rate_limits (
    key       bytea PRIMARY KEY,
    used      integer NOT NULL,
    resets_at timestamptz NOT NULL
);
