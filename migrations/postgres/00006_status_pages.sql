-- +goose Up
CREATE TABLE status_pages (
    id                 uuid PRIMARY KEY,
    workspace_id       uuid NOT NULL REFERENCES workspaces ON DELETE CASCADE,
    -- statuspage.Spec, without the password. Slug and domain are copies for queries.
    spec               jsonb NOT NULL,
    slug               text NOT NULL,
    domain             text NOT NULL,
    domain_verified_at timestamptz,
    -- A keyed hash; empty unless the page is behind a password.
    password_hash      bytea NOT NULL,
    logo               bytea NOT NULL DEFAULT '',
    created_at         timestamptz NOT NULL,
    updated_at         timestamptz NOT NULL
);
CREATE INDEX status_pages_by_workspace ON status_pages (workspace_id, id);
CREATE UNIQUE INDEX status_pages_one_slug ON status_pages (slug);
-- Anyone may name a domain; only the page that proves it gets it.
CREATE UNIQUE INDEX status_pages_one_domain ON status_pages (domain) WHERE domain_verified_at IS NOT NULL;

-- The past of the components that are set by hand.
CREATE TABLE component_changes (
    page_id      uuid NOT NULL REFERENCES status_pages ON DELETE CASCADE,
    workspace_id uuid NOT NULL,
    component_id uuid NOT NULL,
    at           timestamptz NOT NULL,
    status       text NOT NULL,
    PRIMARY KEY (page_id, component_id, at)
);

CREATE TABLE page_incidents (
    id           uuid PRIMARY KEY,
    workspace_id uuid NOT NULL,
    page_id      uuid NOT NULL REFERENCES status_pages ON DELETE CASCADE,
    -- statuspage.IncidentSpec. The two times follow from its updates.
    spec         jsonb NOT NULL,
    started_at   timestamptz NOT NULL,
    resolved_at  timestamptz,
    -- The monitor's incident whose end resolves this one, until a person posts an update.
    follows      uuid,
    created_at   timestamptz NOT NULL,
    updated_at   timestamptz NOT NULL
);
CREATE INDEX page_incidents_by_page ON page_incidents (page_id, started_at DESC, id DESC);
CREATE INDEX page_incidents_following ON page_incidents (follows) WHERE follows IS NOT NULL;

CREATE TABLE subscribers (
    id            uuid PRIMARY KEY,
    workspace_id  uuid NOT NULL,
    page_id       uuid NOT NULL REFERENCES status_pages ON DELETE CASCADE,
    -- A keyed hash of the address and the webhook, which finds a repeat.
    fingerprint   bytea NOT NULL,
    email         text NOT NULL,
    -- Sealed JSON; empty for a subscriber by mail.
    webhook       bytea NOT NULL,
    -- None means all.
    component_ids uuid[] NOT NULL,
    -- Whether its webhook may reach private addresses.
    trusted       boolean NOT NULL,
    last_error    text NOT NULL DEFAULT '',
    created_at    timestamptz NOT NULL,
    UNIQUE (page_id, fingerprint)
);
CREATE INDEX subscribers_by_page ON subscribers (page_id, id);

-- The certificates of custom domains and their ACME account, sealed.
CREATE TABLE certificate_files (
    key         text PRIMARY KEY,
    value       bytea NOT NULL,
    modified_at timestamptz NOT NULL
);

CREATE TABLE certificate_locks (
    name       text PRIMARY KEY,
    owner      uuid NOT NULL,
    expires_at timestamptz NOT NULL
);
